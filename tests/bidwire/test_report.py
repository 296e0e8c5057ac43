import json
import re
import shutil
from pathlib import Path

import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

import bidwire
from bidwire.reporting import run_view
from bidwire.reporting.figures.curves import curve
from bidwire.storage import writer
from tests.helpers import cli, consumer, generator, inline, iso, line, simulate, write

NAMES = ["<b>x</b>", "=1+1", "</script><img src=x>", "a&amp;%{y}"]
CUT_OFF_OR_COVERED = """[...document.querySelectorAll("html, .part")].filter(part => {
  const [bar, legend] = [".modebar", ".legend"].map(x => part.querySelector(x)?.getBoundingClientRect());
  return part.scrollWidth > part.clientWidth + 1 || (part.matches(".part") && legend?.top < bar?.bottom);
}).map(part => part.querySelector("h1, h3").textContent)"""


@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
    if not path:
        pytest.skip("the report was not opened in a browser: install chromium to test that")
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=quiet)


def report(folder):
    done = cli("report", folder)
    assert done.exit_code == 0, done.stderr
    return Path(done.stdout.strip()).absolute()


def opened(browser, folder, width=1280):
    """The page, once it has drawn every chart offline, without an error or a request."""
    page, complaints, path = browser.new_page(offline=True), [], report(folder)
    page.set_viewport_size({"width": width, "height": 720})
    page.on("console", lambda said: said.type == "error" and complaints.append(said.text))
    page.on("pageerror", lambda error: complaints.append(error))
    page.on("request", lambda sent: sent.url != path.as_uri() and complaints.append(sent.url))
    page.goto(path.as_uri())
    page.wait_for_selector("body[data-drawn]")
    assert complaints == []
    for chart in page.locator(".chart").all():
        assert chart.locator(".js-line, .point, .hm image").count()
    return page


def charts(folder):
    """Each chart's traces by name, by the chart's title."""
    html = report(folder).read_text(encoding="utf-8")
    data = json.loads(re.search(r'type="application/json">(.*?)</script>', html)[1])
    titles = re.findall(r'<h3>([^<]*)</h3>\s*(?:<label.*?</label>)?\s*<div class="chart"', html)
    traces = ({trace.get("name"): trace for trace in chart["data"]} for chart in data)
    return dict(zip(titles, traces, strict=True))


def test_a_runs_report_draws_offline_with_units(browser):
    page = opened(browser, inline("two-node-duopoly", rounds=60).folder)
    assert page.locator(".chart").count() == 9
    assert page.locator(".ytitle").all_text_contents() == [
        "price (currency/MWh)",
        "price (currency/MWh)",
        "price (currency/MWh)",
        "price bid (currency/MWh)",
        "quantity bid (MW)",
        "payoff (currency/round)",
        "price (currency/MWh)",
        "sender",
    ]


@pytest.mark.parametrize(
    "vary", [{}, {"iso.price_cap": [40, 50], "gen-1.strategy": ["truthful", "sa-q"]}]
)
def test_a_sweeps_report_draws_each_metric_against_each_setting(browser, vary):
    results = bidwire.sweep("two-node-duopoly", vary=vary, seeds=2, rounds=9, runtime="inline")
    page = opened(browser, results.folder)
    assert page.locator(".chart").count() == 18 * max(1, len(vary))
    assert page.locator(".errorbar").count()
    assert ("iso.price_cap (currency/MWh)" in page.locator(".xtitle").all_text_contents()) == bool(
        vary
    )


def test_names_stay_text(browser):
    agents = [generator(name, 9, 1, node=NAMES[k % 2]) for k, name in enumerate(NAMES)]
    results = simulate(iso(lines=[line(*NAMES[:2], 0)]), *agents, rounds=2, description=NAMES[2])
    page = opened(browser, results.folder)
    assert page.locator("b, img").count() == 0
    for place in ("td", ".legendtext", ".xtick text"):
        assert set(NAMES) <= set(page.locator(place).all_text_contents())


def test_any_of_many_agents_can_be_chosen(browser):
    crowd = [generator(str(k), 10 * k, 1) for k in range(1, 12)]
    page = opened(browser, simulate(iso(), *crowd, consumer("c", 999, 3), rounds=2).folder)
    page.locator("select").first.select_option("7")
    shown = "[...document.querySelectorAll('.chart')].slice(2, 4).map(c => c.data.at(-1).y[0])"
    assert page.evaluate(shown) == [1, 140]


def test_a_point_is_the_mean_of_its_rounds_however_they_fell_into_parts(monkeypatch):
    monkeypatch.setattr(writer, "_PART_ROWS", 1)
    monkeypatch.setattr(run_view, "_MOST_PERIODS", 300)
    results = inline("two-node-duopoly", rounds=301)
    drawn = charts(results.folder)
    prices = (
        results.prices.groupby("round").filter(lambda rows: rows.volume.any()).query("node == 'n1'")
    )
    trace = drawn["iso: energy prices by round"]["n1"]
    assert trace["y"] == pytest.approx(list(prices.groupby(prices["round"] // 3).price.mean()))
    assert (trace["x"][0], trace["x"][-1]) == (1, 300)
    bids = results.bids.query("agent == 'gen-1'")
    means = list(bids.groupby(bids["round"] // 3).quantity.mean())
    assert drawn["Quantity bid for energy"]["gen-1"]["y"] == pytest.approx(means)


def test_a_sweeps_bars_are_its_summarys_intervals():
    vary = {"iso.price_cap": [50, 40]}
    results = bidwire.sweep("two-node-duopoly", vary=vary, seeds=3, rounds=5, runtime="inline")
    [trace] = charts(results.folder)["payoff.gen-1"].values()
    rows = results.summary.query("metric == 'payoff.gen-1'")[::-1]
    assert (trace["x"], trace["y"]) == ([40, 50], pytest.approx(list(rows["mean"])))
    assert trace["error_y"]["array"] == pytest.approx(list(rows.high - rows["mean"]))


def test_a_supply_curve_sums_flat_and_sloped_steps():
    steps = pd.DataFrame(
        {"quantity": [100, 50], "price": [10, 15], "slope": [0.1, 0], "minimum": [20, 0]}
    )
    corners = dict.fromkeys(zip(*curve(steps, 1, 0, 30), strict=True))
    assert list(corners) == [(20, 0), (20, 12), (50, 15), (100, 15), (150, 20), (150, 30)]


@pytest.mark.long
def test_only_a_full_line_is_marked():
    def marked(limit):
        results = inline("two-node-competitive", set={"iso.lines.0.limit": limit})
        return bool(
            charts(results.folder)["iso: prices and congestion in round 0"]["line at its limit"][
                "x"
            ]
        )

    assert [marked(100), marked(250), marked(None)] == [True, False, False]


@pytest.mark.long
def test_a_thousand_agents_stay_under_ten_megabytes():
    crowd = generator("g", 10, 20 / 3, count=999, strategy="random")
    results = simulate(iso(), crowd, consumer("c", 9999, 90), rounds=99)
    assert report(results.folder).stat().st_size < 10e6


def test_a_market_without_bids_and_a_failed_run_still_have_a_report(doubles):
    assert "Headline figures" in report(simulate(iso(), rounds=2).folder).read_text("utf-8")
    with pytest.raises(bidwire.RunError):
        inline(write(iso(), generator("g", 9, 1, strategy="Crasher")), rounds=9, out="out")
    assert "This run is failed, and shows 3 of 9 rounds" in report("out").read_text("utf-8")


def test_a_single_day_is_drawn_hour_by_hour():
    Path("t.csv").write_text("\n".join(["mw", *map(str, range(24))]))
    load = consumer("c", {"file": "t.csv", "column": "mw"}, 99)
    results = simulate(iso(), generator("g", 50, 10, cost_slope=1), load, round_length="day")
    trace = charts(results.folder)["iso: energy prices by hour"]["system"]
    assert (trace["x"], trace["y"]) == (list(range(24)), list(range(10, 34)))


@pytest.mark.parametrize(
    ("study", "headings"),
    [
        ("joint-reserve-outage", {"iso: reserve, as posted and as paid", "iso: energy, by seller"}),
        ("hydro-portfolio", {"tso: pairs in round 29", "Pairs to bid", "What each plant is worth"}),
    ],
)
def test_each_reserve_market_adds_its_own_figures(browser, study, headings):
    page = opened(browser, inline(study, rounds=30).folder)
    assert headings <= set(page.locator("h3").all_text_contents())


@pytest.mark.parametrize(
    ("study", "changes", "headings"),
    [
        (
            "local-dr",
            {"customers.count": 10, "network.loss": 0.1},
            {"All customers' load", "Social cost", "Whole run's messages", "Private data received"},
        ),
        (
            "local-dr-city",
            {"customers.count": 60, "local.count": 6},
            {"Markets", "The price that customers pay"},
        ),
        ("demand-reserve", {}, {"Reserve from demand", "The reward and its parts"}),
        ("hydro-tender", {"record": "prices"}, {"tso: reserve, as posted and as paid"}),
    ],
)
def test_each_study_draws_the_figures_that_its_tables_allow(browser, study, changes, headings):
    page = opened(browser, inline(study, rounds=2, set=changes).folder)
    assert headings <= set(page.locator("h3").all_text_contents())


@pytest.mark.long
def test_the_report_names_the_pairs_that_a_learner_settled_on():
    html = report(
        inline("hydro-tender-scarce", rounds=400, set={"measure.last_rounds": 100}).folder
    ).read_text("utf-8")
    assert "20 at 43.40; 40 to 60 at 55.70;" in html  # 90% of the way from 38 to 44, and on to 57


@pytest.mark.long
def test_advice_is_for_the_outages_of_the_last_round_and_leaves_out_pool_profit():
    changes = {
        "producer-3.outages": [{"plant": "cluster-1", "start": 300}],
        "measure.last_rounds": 400,
    }
    html = report(inline("hydro-tender-scarce", rounds=600, set=changes).folder).read_text("utf-8")
    assert "in rounds 300 to 599" in html
    unwanted = inline(
        "hydro-portfolio",
        rounds=3,
        set={"tso.demand": 0, "producer-1.outages": [{"plant": "plant-1a"}]},
    )
    margins = re.findall(
        r'%</td><td class="number"[^>]*>([\d,.-]+)</td></tr>',
        report(unwanted.folder).read_text("utf-8"),
    )
    assert margins == ["0.00"] * 6


@pytest.mark.parametrize("width", [390, 1280])
@pytest.mark.oldest
def test_it_opens_with_the_finding_and_nothing_is_cut_off_or_covered(browser, width):
    page = opened(browser, inline("hydro-tender-scarce", rounds=20).folder, width)
    assert "the mean reserve price in 'tso'" in page.locator(".finding").inner_text()
    assert page.locator(".chart").first.bounding_box()["y"] < 500
    assert "Digest" in page.locator("section").last.inner_text()
    assert page.evaluate(CUT_OFF_OR_COVERED) == []
