import pandas as pd
import pytest
from hypothesis import HealthCheck, Phase, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    phases=[Phase.explicit, Phase.generate],  # shrinking whole runs takes minutes
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
pd.set_option("compute.use_numexpr", False)  # which PyPSA installs, and takes `round` for its own


def pytest_addoption(parser):
    parser.addoption("--no-skips", action="store_true", help="Fail a test that would be skipped.")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    if report.skipped and item.config.getoption("--no-skips"):
        report.outcome, report.longrepr = "failed", f"skipped: {report.longrepr[-1]}"
    return report


def pytest_collection_modifyitems(items):
    for item in items:
        if "browser" in item.fixturenames:
            item.add_marker(pytest.mark.long)


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def shared_ray():
    """One private Ray for a whole module, since starting it takes seconds."""
    from actors.runtime.ray_session import ray_session

    with ray_session() as ray:
        yield ray


@pytest.fixture
def doubles(monkeypatch):
    """Let scenarios name the misbehaving agents and strategies of tests/doubles.py."""
    from actors import kinds
    from tests import doubles

    for name in doubles.AGENTS:
        monkeypatch.setitem(kinds.AGENTS, name, f"tests.doubles:{name}")
    for name in doubles.STRATEGIES:
        monkeypatch.setitem(kinds.ENERGY_STRATEGIES, name, f"tests.doubles:{name}")
    return doubles
