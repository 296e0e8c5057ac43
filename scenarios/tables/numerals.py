"""Numbers as people write them: decimal commas, thousands separators and true minus signs."""

import re
from collections.abc import Iterable
from typing import Any

import pyarrow.compute as pc

from scenarios.tables.cells import Exact

_GAPS = " '\u2019\u202f\u2009"  # these can only mark thousands
_OTHER = {".": ",", ",": "."}
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
_PLAIN = {mark: re.compile(rf"[-+]?\d*[{mark}]\d+([eE][-+]?\d+)?") for mark in _OTHER}
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}([{other}{_GAPS}])\d{{3}}(\1\d{{3}})*([{mark}]\d+)?")
    for mark, other in _OTHER.items()
}
UNUSUAL = re.compile(f"[,\u2212{_GAPS}]|\\.\\d+\\.")  # in cells that `float` would not take
_CURRENCY = re.compile("[$€£]")
_AMOUNT = re.compile(rf"[-+\u2212]?(\s*[$€£]\s*-?\d[\d.,{_GAPS}]*|\d[\d.,{_GAPS}]*\s*[$€£])")


def without_currency(cells: tuple[str, ...]) -> tuple[str, ...]:
    """A column of amounts such as $9.50. In several currencies they stay, to be refused."""
    if len(set(_CURRENCY.findall("".join(cells)))) != 1:
        return cells
    return tuple(
        re.sub(r"\s*[$€£]\s*", "", cell) if _AMOUNT.fullmatch(cell) else cell for cell in cells
    )


def signed(cell: str) -> str:
    return cell.replace("\u2212", "-") if cell.startswith("\u2212") else cell


def doubtful_mark(cell: str) -> str | None:
    """The mark in a number such as 1,250, which could stand for thousands or for decimals."""
    either = not isinstance(cell, Exact) and _EITHER.fullmatch(cell)
    return either[1] if either else None


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The marks that these cells prove to be decimal."""
    return {
        mark
        for cell in {signed(cell) for cell in cells if not isinstance(cell, Exact)}
        for mark in _OTHER
        if mark in cell
        and not _EITHER.fullmatch(cell)
        and (_PLAIN[mark].fullmatch(cell) or _GROUPED[mark].fullmatch(cell))
    }


def groups_with(mark: str, cells: Iterable[str]) -> bool:
    """Whether a cell such as 1,250.5 proves that `mark` stands for thousands."""
    grouped = _GROUPED[_OTHER[mark]].fullmatch
    return any(mark in cell and grouped(cell) and not _EITHER.fullmatch(cell) for cell in cells)


def plain(cell: str, decimal: str | None) -> str:
    """A number with a decimal point and nothing else. Any other text stays as it is."""
    if isinstance(cell, Exact):
        return cell
    for mark in (decimal, _OTHER[decimal]) if decimal else _OTHER:
        if _PLAIN[mark].fullmatch(cell):
            return cell.replace(",", ".")
        if grouped := _GROUPED[mark].fullmatch(cell):
            return cell.replace(grouped[1], "").replace(",", ".")
    return cell


def with_points(texts: Any, decimal: str | None) -> Any:
    """An Arrow column with decimal points, if it holds only plain numbers that prove their mark."""
    for mark in decimal or _OTHER:
        is_plain = pc.match_substring_regex(texts, rf"^-?[0-9]+([{mark}][0-9]+)?$")
        proves = pc.match_substring_regex(texts, rf"^-?0[{mark}]|[{mark}](\d\d?|\d{{4,}})$")
        if pc.all(is_plain).as_py() and (decimal == "." or pc.any(proves).as_py()):
            return pc.replace_substring(texts, ",", ".")
    return None
