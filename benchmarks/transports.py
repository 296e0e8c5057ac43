"""Whole runs with the steps between hosts by sockets, by Ray's calls, and as a compiled graph.

python -m benchmarks.transports
"""

import pickle
import time
from unittest.mock import patch

from actors.runtime import ray_hosts
from actors.runtime.host_actor import HostActor
from actors.runtime.ray_session import ray_session
from benchmarks.agents import our_auction
from benchmarks.timing import ours


class GraphActor(HostActor):
    def maybe_step(self, requests, host):
        if host in requests:
            return pickle.dumps(self._host.step(pickle.loads(requests[host])))
        return None


class GraphHosts(ray_hosts.RayHosts):
    """A graph is fixed, so every host is woken for every step."""

    graph = None

    def step(self, requests):
        from ray.dag import InputNode, MultiOutputNode

        if self.graph is None:
            with InputNode() as given:
                steps = [self._actors[h].maybe_step.bind(given, h) for h in sorted(self._actors)]
            self.graph = MultiOutputNode(steps).experimental_compile()
        packed = {host: pickle.dumps(request) for host, request in requests.items()}
        answers = self._ray.get(self.graph.execute(packed), timeout=60)
        return [pickle.loads(answers[host]) for host in requests]

    def close(self):
        if self.graph:
            self.graph.teardown()
        super().close()


RUNS = {
    "the duopoly, 5 actors": lambda: ours("two-node-duopoly", rounds=1000, runtime="ray"),
    "an auction, 31 actors": lambda: our_auction(30, 150, runtime="ray"),
    "an auction of 1,000 on 2 actors": lambda: our_auction(1000, 48, runtime="ray", actors=2),
}


class CallingHosts(ray_hosts.RayHosts):
    """As on a cluster."""

    step = ray_hosts.RayHosts._step_by_calls


if __name__ == "__main__":
    ways = {"sockets": ray_hosts.RayHosts, "calls": CallingHosts, "a graph": GraphHosts}
    with ray_session():
        for name, run in RUNS.items():
            prices = []
            for way, hosts in ways.items():
                with patch.multiple(ray_hosts, RayHosts=hosts, HostActor=GraphActor):
                    began, timed = time.perf_counter(), run()
                whole = time.perf_counter() - began
                print(f"{name}, by {way}: {timed.seconds:.1f} s simulating, {whole:.1f} s in all")
                prices.append(timed.prices)
            assert prices[0] == prices[1] == prices[2]
