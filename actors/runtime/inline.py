"""Hosts in this process."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

from threadpoolctl import threadpool_limits

from actors.runtime.driver import Call
from actors.runtime.host import Host
from actors.runtime.plan import HostPlan


@contextmanager
def inline_hosts(plans: list[HostPlan]) -> Iterator[Call]:
    """Yield the function that steps them."""
    hosts = [Host(plan) for plan in plans]
    gc.freeze()  # spares the collector all that was there before the run
    try:
        with threadpool_limits(1):  # NumPy's last bits depend on the number of BLAS threads
            yield lambda requests: [hosts[host].step(request) for host, request in requests.items()]
    finally:
        gc.unfreeze()
