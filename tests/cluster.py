"""A real Ray cluster on loopback, in a process of its own. It ends when its input does."""

import json
import os
import secrets
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

from tests.helpers import ROOT, spawn


class Cluster:
    def __init__(self, process, environment):
        self._process, self.environment = process, environment
        self.pid, self.nodes = process.pid, []  # without the head
        self.address = process.stdout.readline().strip()

    def add_node(self, **environment):
        self.nodes.append(self._ask("add", environment))
        return self.nodes[-1]

    def kill_node(self, node):
        self._ask("kill", node)

    def actors(self):
        return self._ask("actors", None)

    def _ask(self, *command):
        print(json.dumps(command), file=self._process.stdin, flush=True)
        return json.loads(self._process.stdout.readline())


@contextmanager
def cluster():
    with tempfile.TemporaryDirectory(dir="/tmp", ignore_cleanup_errors=True) as home:
        Path(home, "ray_bootstrap_config.yaml").write_text("{}")  # or Ray asks metadata addresses
        environment = {
            "HOME": home,
            "RAY_TMPDIR": home,  # a node fails where Ray's default folder is not there yet
            "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
            "RAY_USAGE_STATS_ENABLED": "0",
            "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:9/",
            "RAY_AUTH_MODE": "token",
            "RAY_AUTH_TOKEN": secrets.token_hex(32),
        }
        quick = {"RAY_health_check_period_ms": "500", "RAY_health_check_initial_delay_ms": "0"}
        process = spawn(
            sys.executable,
            "-m",
            "tests.cluster",
            env=environment | quick,
            stdin=subprocess.PIPE,
            cwd=ROOT,
        )
        try:
            yield Cluster(process, environment)
        finally:
            process.communicate(timeout=60)


def serve():
    import ray.cluster_utils

    os.chdir(os.environ["HOME"])
    head = {"include_dashboard": False}
    served, nodes = ray.cluster_utils.Cluster(initialize_head=True, head_node_args=head), {}
    print(served.address, flush=True)
    for command, argument in map(json.loads, sys.stdin):
        answer, before = None, dict(os.environ)
        if command == "add":
            os.environ.update(argument)
            node = served.add_node()
            nodes[answer := node.node_id] = node
            os.environ.clear()
            os.environ.update(before)
        elif command == "kill":
            served.remove_node(nodes[argument], allow_graceful=False)
            while any(
                n["NodeID"] == argument and n["Alive"] for n in served.global_state.node_table()
            ):
                time.sleep(0.1)
        else:
            answer = [a["State"] for a in served.global_state.actor_table(None).values()]
        print(json.dumps(answer), flush=True)
    served.shutdown()


if __name__ == "__main__":
    serve()
