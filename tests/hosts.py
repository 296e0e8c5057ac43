"""Several hosts on one machine: network namespaces that reach one another, and nothing else."""

import secrets
import shutil
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

import psutil
import pytest

from tests.helpers import spawn

HEAD = "192.0.2.1:6379"  # an address range that is reserved for examples
RAY = [sys.executable, "-m", "ray.scripts.scripts"]


class Hosts:
    """Each namespace is held open by a process, and has no name that could outlast the test."""

    def __init__(self, folder):
        self._folder, self._holders = folder, {}
        self._environment = {
            "RAY_AUTH_MODE": "token",
            "RAY_AUTH_TOKEN": secrets.token_hex(32),
            "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "1",
            "RAY_USAGE_STATS_ENABLED": "0",
            "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:9/",
            "RAY_health_check_period_ms": "500",
            "RAY_health_check_timeout_ms": "2000",
            "RAY_health_check_failure_threshold": "3",
            "RAY_health_check_initial_delay_ms": "0",
        }

    def add(self, host):
        """Host 0 is the switch. Each has a tree of processes of its own, which ends with it."""
        command = ["unshare", "--net", "--pid", "--mount-proc", "--fork", "--kill-child"]
        # Each has its own disk there, as a real one would. An older Ray keeps its address on it.
        (disk := self._folder / "tmp").mkdir(exist_ok=True)
        script = f"mount -t tmpfs tmpfs {disk} && echo && read end"
        outer = spawn(*command, "sh", "-c", script, stdin=subprocess.PIPE)
        outer.stdout.readline()
        self._holders[host] = outer, psutil.Process(outer.pid).children()[0].pid
        if host:
            (home := self._folder / str(host)).mkdir(exist_ok=True)
            (home / "ray_bootstrap_config.yaml").write_text("{}")  # or Ray asks metadata addresses
            port, inner = f"p{secrets.token_hex(3)}", self._holders[host][1]
            self._ip(0, f"link add {port} up master switch type veth peer name eth0 netns {inner}")
            self._ip(host, f"address add 192.0.2.{host}/24 dev eth0", "link set eth0 up")
        else:
            self._ip(0, "link add switch up type bridge")
        self._ip(host, "link set lo up")

    @property
    def running(self):
        return set(self._holders)

    def _ip(self, host, *commands):
        enter = ["nsenter", "--target", str(self._holders[host][1]), "--net"]
        subprocess.run(
            [*enter, "ip", "-batch", "-"], input="\n".join(commands), text=True, check=True
        )

    def spawn(self, host, *command, **environment):
        home = str(self._folder / str(host))
        enter = ["nsenter", "--target", self._holders[host][1], "--net", "--pid", "--mount"]
        own = (
            self._environment
            | {"HOME": home, "RAY_TMPDIR": str(self._folder / "tmp")}
            | environment
        )
        return spawn(*enter, f"--wd={Path.cwd()}", *command, env=own)

    def start_ray(self, host, *options):
        place = ["--head", "--include-dashboard=false"] if host == 1 else ["--address", HEAD]
        command = [*RAY, "start", *place, f"--node-ip-address=192.0.2.{host}", *options]
        process = self.spawn(host, *command, "--object-store-memory=100000000")
        assert process.wait(timeout=120) == 0, process.stderr.read()

    def node_of(self, host):
        """The id of its Ray node."""
        family = psutil.Process(self._holders[host][1]).children(recursive=True)
        raylet = next(process for process in family if process.name() == "raylet")
        return next(a for a in raylet.cmdline() if a.startswith("--node_id=")).partition("=")[2]

    def lose(self, host):
        """As in a power cut: no process there gets to say goodbye."""
        outer, inner = self._holders[host]
        if host:
            self._ip(host, "link set eth0 down")
        del self._holders[host]
        psutil.Process(inner).kill()
        outer.kill()
        outer.communicate()

    def close(self):
        for host in sorted(self._holders, reverse=True):
            self.lose(host)


@contextmanager
def hosts(count):
    tools = all(map(shutil.which, ("unshare", "nsenter", "ip")))
    trial = [
        "unshare",
        "--net",
        "--pid",
        "--mount-proc",
        "--fork",
        "ip",
        "link",
        "add",
        "switch",
        "type",
        "bridge",
    ]
    if not tools or subprocess.run(trial, capture_output=True, check=False).returncode:
        pytest.skip("this needs Linux's namespaces, the right to make them, and iproute2")
    with tempfile.TemporaryDirectory(dir="/tmp", ignore_cleanup_errors=True) as folder:
        made = Hosts(Path(folder))
        try:
            for host in range(count + 1):
                made.add(host)
            yield made
        finally:
            made.close()
