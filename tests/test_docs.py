"""The manual is current, its examples run, and its site builds and works offline."""

import re
import shlex
import shutil
import sys
from pathlib import Path

import pandas as pd
import pytest
from ruamel.yaml import YAML

import bidwire
from bidwire.cli import app
from docs.generate import generated
from docs.tools import DOCS, examples, pages, reference
from scenarios.sources import studies
from tests.bidwire.test_report import browser  # noqa: F401
from tests.helpers import ROOT, cli, inline, output_of, spawn

pytestmark = pytest.mark.long
SPHINX = [sys.executable, "-m", "sphinx", "--quiet", "--fail-on-warning"]


@pytest.fixture(autouse=True)
def _shows_no_figure(monkeypatch):
    monkeypatch.setattr("plotly.io.show", lambda *_, **__: None)


def test_what_is_generated_is_current():
    stale = [path.name for path, text in generated().items() if path.read_text("utf-8") != text]
    assert not stale, "run `make docs`"


@pytest.mark.parametrize(
    "page", [p for p in pages() if p.name != "tutorial.md"], ids=lambda p: str(p.relative_to(ROOT))
)
def test_a_pages_examples_run(page):
    text = page.read_text(encoding="utf-8")
    for target in re.findall(r"\]\((?!https:)([^)#]+)", text):
        assert (page.parent / target).exists()
    for language, code in examples.blocks(page):
        assert language in examples.LANGUAGES
        if language == "sh" and page != ROOT / "README.md":
            assert "long" in text[: text.index(f"```sh\n{code}")][-200:], "say that it is long"
    examples.run(page)


def test_the_tutorial_quotes_its_own_results():
    text, names = (DOCS / "tutorial.md").read_text("utf-8"), examples.run(DOCS / "tutorial.md")
    truthful, learned, evening = (names[k].metrics for k in ("truthful", "learned", "evening"))
    acme = bidwire.analyze("mine/learned", only="acme")
    figures = [f"{run['price.spot.energy']:.2f}" for run in (truthful, learned)]
    figures += [f"{run['owner_payoff.acme']:,.0f}" for run in (truthful, learned)]
    figures += [f"{run['payoff.bay-gas']:,.0f}" for run in (truthful, evening)]
    assert [x for x in (*figures, f"{acme['regret']['acme']:,.0f}") if x not in text] == []
    assert acme["agents"]["acme"]["menu_regret"] == 0


def test_the_guides_scenario_runs_on_files_like_those_that_it_describes():
    [scenario] = (code for kind, code in examples.blocks(DOCS / "guides/model-my-market.md") if kind == "text")  # fmt: skip
    hours = pd.date_range("2024-03-30", periods=48, freq="h", tz="Europe/Berlin")
    pd.DataFrame({"time": hours, "zone": "DE", "Load [GW]": 0.1}).to_csv("load.csv", index=False)
    pd.DataFrame({"time": hours, "breeze": 0.5}).to_csv("outages.csv", index=False)
    Path("quotes.csv").write_text("date,gas\n2024-03-30,30\n2024-03-31,\n2024-04-01,30\n")
    Path("plants.csv").write_text("id,fuel,efficiency,capacity\nccgt,gas,0.5,90\nbreeze,wind,,80\n")
    Path("scenario.yaml").write_text(scenario)
    price = inline("scenario.yaml").metrics["price.spot.energy"]
    assert price == pytest.approx((30 + 0.201 * 80) / 0.5)


def test_the_example_in_each_commands_help_runs():
    shutil.copytree(ROOT / "examples", "examples")
    commands = [shlex.split(own.epilog.partition("bidwire ")[2]) for own in app.registered_commands]
    for command in sorted(commands, key=lambda words: words[0] not in ("init", "run")):
        if command[0] not in ("reproduce", "compare"):  # the first is long, and both have tests
            assert cli(*command).exit_code == 0, command


@pytest.mark.parametrize("study", ["coupled", "intraday", "demand-reserve", "protocols", "joint-reserve"])  # fmt: skip
def test_the_reference_has_every_table_and_metric(study):
    results = inline(study, rounds=1, trace=True)
    patterns = (
        re.sub(r"[A-Z]+", "[^.]+", name.replace("[", "(").replace("]", ")?"))
        for name, _, _ in reference.metric_rows()
    )
    known = re.compile("|".join(patterns))
    assert [name for name in results.metrics if not known.fullmatch(name)] == []
    assert set(results.manifest["tables"]) <= set(reference.all_tables())


def test_the_manual_names_every_study():
    text = "".join(page.read_text("utf-8") for page in pages())
    assert [name for name in studies() if name not in text] == []


def test_the_citation_is_of_this_version():
    assert YAML().load(ROOT / "CITATION.cff")["version"] == bidwire.__version__


def test_the_site_works_offline_and_can_be_searched(browser):  # noqa: F811
    output_of(*SPHINX, DOCS, "site")
    page, site, outward = browser.new_page(offline=True), Path("site").absolute().as_uri(), []
    page.on(
        "request", lambda sent: sent.url.startswith(("file", "data")) or outward.append(sent.url)
    )
    page.goto(f"{site}/markets/nodal.html")
    assert page.locator("math").count() == 1
    page.goto(f"{site}/search.html?q=paradoxical")
    page.wait_for_selector("#search-results a[href*='exchange']")
    assert outward == []


@pytest.mark.parametrize("target", ["nowhere.md", "other.md#nowhere"])
def test_a_broken_link_fails_the_build(target):
    Path("few").mkdir()
    Path("few/README.md").write_text("# First\n\n## More\n\n- [Other](other.md)\n")
    Path("few/other.md").write_text(f"# Other\n\n[A link]({target})\n")
    build = spawn(*SPHINX, "--conf-dir", DOCS, "few", "site")
    assert "nowhere" in build.communicate(timeout=120)[1]
    assert build.returncode == 1
