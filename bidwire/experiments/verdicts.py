"""A claim, measured on its experiments' runs."""

import math
from collections import Counter
from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd

from bidwire.experiments.claims import AnyCheck, Check, Claim, Mean, Share, Within
from bidwire.experiments.statistics import Estimate
from bidwire.terminal import counted, number

_EXACT = 6  # decimals


class Verdict(NamedTuple):
    paper: str
    claim: str
    published: str
    measured: str
    holds: bool
    must_hold: bool
    criterion: str
    values: list[float | None]  # what the criterion is applied to
    seeds: int
    others: list[str]  # the outcomes of the seeds that ended otherwise
    control: dict[str, Any]  # what, value, holds and measured


class _Finding(NamedTuple):
    values: list[float]
    seeds: int
    text: str
    others: list[str]


def judge(paper: str, claim: Claim, runs: Mapping[str, pd.DataFrame]) -> Verdict:
    """A claim holds if its check passes, and its control was measured and does not pass.

    `runs` holds each experiment's table.
    """
    check = claim.check
    finding, without = _measure(check, runs), _measure(claim.control_check, runs)
    refuting = [value for value in without.values if not check.admits(value)]
    value = (refuting or without.values)[0]
    control = {"what": claim.control.what, "value": _plain(value), "holds": not refuting}
    return Verdict(
        paper=paper,
        claim=claim.claim,
        published=claim.published,
        measured=finding.text,
        holds=all(map(check.admits, finding.values)) and bool(refuting) and not math.isnan(value),
        must_hold=claim.must_hold,
        criterion=_criterion(check),
        values=list(map(_plain, finding.values)),
        seeds=finding.seeds,
        others=finding.others,
        control=control | {"measured": without.text},
    )


def _plain(value: float) -> float | None:
    return None if math.isnan(value) else value


def _measure(check: AnyCheck, runs: Mapping[str, pd.DataFrame]) -> _Finding:
    used = [runs[name] for name in check.experiments]
    if failed := sum(int((frame["status"] != "done").sum()) for frame in used):
        return _Finding([math.nan], 0, f"{counted(failed, 'run')} failed", [])
    if isinstance(check, Share):
        return _share(check, used[0])
    if isinstance(check, Within):
        return _within(check, used[0])
    if isinstance(check, Mean):
        return _means([used[0][metric] for metric in check.metrics])
    pair = check.metric, check.over_metric or check.metric
    metrics = *pair, *[check.metric] * len(check.less or ()), *pair
    seeds = sorted(set.intersection(*(set(frame["seed"]) for frame in used)))
    ours, other, *more = (
        f.set_index("seed").loc[seeds, m] for f, m in zip(used, metrics, strict=False)
    )
    gain = ours - other - (more[0] - more[1] if check.less else 0)
    if check.percent_of:
        whole = (more[-2] - more[-1]).mean() or math.nan
        return _means([100 * gain / whole], "", " percent of that gain")
    words = "a gain of " if check.below is None else "a change of "
    if check.percent and (other == 0).any():
        return _Finding([math.nan], 0, f"no percentage, because {metrics[1]} is 0 in a seed", [])
    if check.percent:
        return _means([100 * gain / other.abs()], words, " percent")
    return _means([gain], words)


def _share(check: Share, runs: pd.DataFrame) -> _Finding:
    def outcome(values: Mapping[str, float]) -> str:
        def exact(metric: str) -> str:
            return f"{round(values[metric], _EXACT) + 0.0:,.{_EXACT}f}".rstrip("0").rstrip(".")

        groups = check.outcome.items()
        return "; ".join(f"{label} {', '.join(map(exact, group))}" for label, group in groups)

    claimed = outcome({k: v for group in check.outcome.values() for k, v in group.items()})
    seen = Counter(outcome(row.to_dict()) for _, row in runs.iterrows())  # type: ignore[arg-type]
    hits, seeds = seen.pop(claimed, 0), len(runs)
    others = [f"{text} in {count}" for text, count in seen.most_common()]
    return _Finding(
        [hits / seeds], seeds, f"{claimed} in {hits} of {counted(seeds, 'seed')}", others
    )


def _within(check: Within, runs: pd.DataFrame) -> _Finding:
    fits = [runs[metric].between(*ends) for metric, ends in check.ranges.items()]
    hits, seeds = int(pd.concat(fits, axis=1).all(axis=1).sum()), len(runs)
    seen = (f"{m} from {number(runs[m].min())} to {number(runs[m].max())}" for m in check.ranges)
    text = f"in {hits} of {counted(seeds, 'seed')}, with {' and '.join(seen)}"
    return _Finding([hits / seeds], seeds, text, [])


def _means(samples: list["pd.Series[float]"], prefix: str = "", unit: str = "") -> _Finding:
    estimates = [Estimate.of(sample) for sample in samples]
    seeds = min(estimate.seeds for estimate in estimates)
    spread = " (mean ± 95% interval)" if seeds > 1 else ""
    text = f"{prefix}{', '.join(map(str, estimates))}{unit} over {counted(seeds, 'seed')}{spread}"
    return _Finding([estimate.mean for estimate in estimates], seeds, text, [])


def _criterion(check: Check) -> str:
    bounds = {"at least": check.at_least, "at most": check.at_most, "above": check.above}
    bounds["below"] = check.below
    if isinstance(check, Share) and check.at_least == 1:
        return "exactly that, in every seed"
    if isinstance(check, Share | Within):
        shares = (f"{word} {100 * b:g}%" for word, b in bounds.items() if b is not None)
        ranges = check.ranges.items() if isinstance(check, Within) else ()
        what = " and ".join(f"{m} from {low:,g} to {high:,g}" for m, (low, high) in ranges)
        return f"{what or 'exactly that'}, in {' and '.join(shares)} of seeds"
    return "a mean " + " and ".join(f"{word} {b:g}" for word, b in bounds.items() if b is not None)
