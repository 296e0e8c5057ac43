"""A day of `local-dr-city` at several sizes, on Ray: time and memory, in all and of the driver.

python -m benchmarks.households [HOUSEHOLDS[/MARKETS]]... Linux only. A million take minutes.
"""

import json
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil


def day(households, markets):
    sizes = {"customers.count": households, "local.count": markets, "suppliers.capacity": 1e4}
    command = [sys.executable, "-m", "bidwire", "run", "local-dr-city", "--json"]
    command += [f"--set={path}={value}" for path, value in sizes.items()]
    with tempfile.TemporaryDirectory() as out, tempfile.TemporaryFile() as answer:
        began, total, own, busy = time.perf_counter(), 0, 0, 0.0
        driver = psutil.Popen([*command, "--out", out], stdout=answer, stderr=subprocess.DEVNULL)
        while driver.poll() is None:
            with (
                suppress(psutil.Error, OSError, StopIteration),
                Path(f"/proc/{driver.pid}/status").open() as status,
            ):
                own = int(next(line for line in status if "VmHWM" in line).split()[1])
                busy = sum(driver.cpu_times()[:2])
                # Shared pages count once for each process, so this is an upper bound.
                family = [driver, *driver.children(recursive=True)]
                total = max(total, sum(process.memory_info().rss for process in family))
            time.sleep(0.25)
        whole = time.perf_counter() - began
        assert driver.returncode == 0
        answer.seek(0)
        seconds = json.load(answer)["seconds"]
    return (
        f"{households:,} households in {markets:,} markets: start {seconds['startup']:.1f} s, "
        f"day {seconds['simulation']:.0f} s, command {whole:.0f} s, {total / 1e9:.2f} GB; "
        f"the driver {own / 1e3:.0f} MB and {busy:.1f} s of CPU"
    )


if __name__ == "__main__":
    for size in sys.argv[1:] or ["10000/100", "100000/100", "1000000/100", "1000000/1000"]:
        households, _, markets = size.partition("/")
        print(day(int(households), int(markets or 100)), flush=True)
