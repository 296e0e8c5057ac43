import json
import math
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pytest

import bidwire
from actors.runtime import driver
from bidwire.storage import writer
from bidwire.storage.digest import Digest
from tests.helpers import cli, consumer, generator, inline, iso, line, log_of, simulate

COLUMNS = {
    "prices": "round period market product node price volume",
    "bids": "round period market product node agent side step quantity price slope minimum group status",
    "awards": "round period market product node agent side quantity price payment",
    "flows": "round period market line from to flow",
    "payoffs": "round agent payoff",
}


@pytest.fixture
def small_parts(monkeypatch):
    monkeypatch.setattr(writer, "_PART_ROWS", 1)
    monkeypatch.setattr(driver, "_BATCH_SECONDS", 0)


def digest(**columns):
    made = Digest()
    made.add("t", pa.table(columns))
    return made.hex()


def test_each_table_is_a_plain_parquet_dataset_even_when_empty():
    results = simulate(iso(), generator("g", 9, 1), consumer("c", 5, 9))
    for name, columns in COLUMNS.items():
        stored = pd.read_parquet(results.folder / name)
        assert set(columns.split()) <= set(stored.columns)
        pd.testing.assert_frame_equal(stored, getattr(bidwire.load(results.folder), name))
    assert results.flows.empty


@pytest.mark.long
@pytest.mark.parametrize("statistic", ["mean", "median"])
def test_how_rows_fall_into_parts_changes_nothing(request, statistic):
    options = {"rounds": 25, "set": {"measure": {"last_rounds": 9, "statistic": statistic}}}
    whole = inline("two-node-demand-bidding", **options)
    request.getfixturevalue("small_parts")
    split = inline("two-node-demand-bidding", **options)
    assert len(list((split.folder / "bids").iterdir())) == 25
    assert (split.digest, split.metrics) == (whole.digest, pytest.approx(whole.metrics))
    pd.testing.assert_frame_equal(split.bids, whole.bids)
    traded = set(whole.prices.query("volume > 0")["round"])  # noqa: F841
    late = whole.prices.query("round >= 16 and node == 'n2' and round in @traded").price.agg(
        statistic
    )
    assert split.metrics["price.iso.energy.n2"] == pytest.approx(late)


def test_the_digest_tells_all_values_apart_but_the_two_zeros():
    assert digest(x=[-0.0, -math.nan]) == digest(x=[0.0, math.nan])
    floats = [[0.0], [5e-324], [1.0], [math.nextafter(1, 2)], [math.nan], [0.0, 0.0]]
    others = [pa.array([None], pa.float64()), ["ab", "c"], ["a", "bc"], ["", "c"], [None, "c"]]
    assert len({digest(x=column) for column in floats + others}) == len(floats + others)


def test_the_overall_price_is_weighted_by_what_was_bought():
    metrics = inline("two-node-competitive").metrics
    assert metrics["price.iso.energy"] == (100 * 15 + 200 * 30) / 300
    assert (metrics["quantity.iso.energy"], metrics["payoff"]) == (300, 4500)


def test_an_hour_without_an_award_counts_as_zero(doubles, small_parts):
    cheat = generator("cheat", 50, 1, kind="Trickster", trick="nan")
    results = simulate(iso(), cheat, consumer("c", 80, 9), rounds=4)
    assert results.metrics["quantity.iso.energy.cheat"] == 50 * 3 / 4


def test_every_line_of_the_log_has_an_agent_and_a_round():
    log = log_of(simulate(iso(), generator("dear", 9, 500), rounds=2))
    assert all({"agent", "round", "level", "event", "timestamp"} <= set(row) for row in log)
    rejections = [(row["agent"], row["round"]) for row in log if row["event"] == "bid rejected"]
    assert rejections == [("iso", 0), ("iso", 1)]


def test_a_folder_that_holds_anything_is_left_alone():
    Path("out").mkdir()
    Path("out/.notes").write_text("mine")
    with pytest.raises(bidwire.InputError, match="never overwrites files"):
        inline("two-node-competitive", out="out")
    assert [path.name for path in Path("out").iterdir()] == [".notes"]


@pytest.mark.parametrize("damage", ["missing", "cut short"])
def test_a_damaged_part_is_an_error_and_never_a_shorter_table(small_parts, damage):
    results = inline("two-node-duopoly", rounds=3)
    part = sorted((results.folder / "prices").iterdir())[1]
    part.unlink() if damage == "missing" else part.write_bytes(part.read_bytes()[:-20])
    with pytest.raises(bidwire.InputError, match=part.name):
        _ = results.prices


def test_a_full_disk_leaves_whole_rounds(small_parts, monkeypatch):
    sound = writer._write

    def write(part, path, *rest):
        if path.parent.name == "awards" and path.name.endswith("2.parquet"):
            raise OSError(28, "No space left on device")
        return sound(part, path, *rest)

    with monkeypatch.context() as patched:
        patched.setattr(writer, "_write", write)
        with pytest.raises(bidwire.RunError, match="No space left"):
            inline("two-node-duopoly", rounds=5, out="out")
    kept = bidwire.load("out")
    assert (kept.status, set(kept.prices["round"])) == ("failed", {0, 1})
    assert kept.digest == inline("two-node-duopoly", rounds=2).digest


def test_a_newer_format_is_refused():
    folder = inline("two-node-competitive").folder
    (folder / "manifest.json").write_text(json.dumps({"format": 3}))
    with pytest.raises(bidwire.InputError, match="newer version of bidwire"):
        bidwire.load(folder)


def test_export_keeps_numbers_and_disarms_formulas():
    results = simulate(
        iso(lines=[line("@a", "Zürich")]),
        generator("=1+1", 9, -1 / 3, node="@a"),
        consumer("<b>x</b>", 5, 9, node="Zürich"),
    )
    assert cli("export", results.folder).exit_code == 0
    awards = pd.read_csv(results.folder / "csv/awards.csv")
    assert list(awards.agent) == ["<b>x</b>", "'=1+1"]
    assert list(awards.node) == ["Zürich", "'@a"]
    assert list(awards.payment) == list(results.awards.payment)
    assert {path.stem for path in (results.folder / "csv").iterdir()} == set(COLUMNS)
