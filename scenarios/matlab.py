"""The tables in a MATPOWER file. Any MATLAB that could change them is refused, not skipped."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from scenarios.places import InputError

_CODE = re.compile(r"""(?:'[^']*'|"[^"]*"|[^%#.]|\.(?!\.\.))*""")  # up to a comment or "..."
_STRING = re.compile(r"""'[^']*'|"[^"]*\"""")
_HEAD = re.compile(r"function\s+(?:\[\s*)?(\w+)(?:\s*\])?\s*=\s*[\w.-]+\s*(?:\(\s*\))?\s*;?")
_ASSIGNMENT = re.compile(r"(\w+)\.([\w.]+)\s*=\s*")
_NUMBER = re.compile(r"[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:[eEdD][-+]?\d+)?|[Ii]nf|NaN|nan)")
_SCALAR = re.compile(rf"({_NUMBER.pattern}|{_STRING.pattern})\s*(?:[;,]|$)")
_HARMLESS = re.compile(
    r"(?:end|endfunction|return|define_constants)\s*;?|\[[\w\s,]*\]\s*=\s*idx_\w+\s*;?"
)


class Row(NamedTuple):
    place: str
    cells: list[str]

    def numbers(self) -> list[float]:
        for cell in self.cells:
            if not _NUMBER.fullmatch(cell):
                raise InputError(
                    f"{self.place}: '{cell}' is not a plain number. Replace it with its value."
                )
        return [float(cell.lower().replace("d", "e")) for cell in self.cells]


def read_fields(text: str, name: str) -> dict[str, list[Row]]:
    """The rows of each field of the case. A scalar is one row of one cell."""
    fields: dict[str, list[Row]] = {}
    lines, struct = _lines(text, name), "mpc"
    for place, code in lines:
        if head := _HEAD.fullmatch(code):
            struct = head[1]
            continue
        while code and not _HARMLESS.fullmatch(code):
            assigned = _ASSIGNMENT.match(code)
            if not assigned or assigned[1] != struct:
                raise _unreadable(place, code)
            field, value = assigned[2], code[assigned.end() :]
            if value.startswith(("[", "{")):
                fields[field], place, code = _read_table(place, value, lines)
            elif scalar := _SCALAR.match(value):
                fields[field] = [Row(place, [scalar[1].strip("'\"")])]
                code = value[scalar.end() :].strip()
            else:
                raise _unreadable(place, code)
    return fields


def _lines(text: str, name: str) -> Iterator[tuple[str, str]]:
    """Each line's place and code, without comments, and joined where it is continued."""
    depth, begun, first = 0, "", 0
    for number, line in enumerate(text.split("\n"), start=1):
        if line.strip() == "%{":
            depth += 1
        elif depth:
            depth -= line.strip() == "%}"
        else:
            code = _CODE.match(line)[0]  # type: ignore[index]  # it matches anything
            begun, first = f"{begun} {code}", first or number
            if not line.startswith("...", len(code)):
                yield f"{name}, line {first}", begun.strip()
                begun, first = "", 0


def _read_table(
    place: str, code: str, lines: Iterator[tuple[str, str]]
) -> tuple[list[Row], str, str]:
    """A table's rows, and the place and the code that follow its closing bracket."""
    start, closer, rows = place, "]" if code[0] == "[" else "}", []
    code = code[1:]
    while True:
        inside, closed, rest = _STRING.sub("''", code).partition(closer)
        if "=" in inside:
            break
        cells = (part.replace(",", " ").split() for part in inside.split(";"))
        rows += [Row(place, row) for row in cells if row]
        if closed:
            if rest.strip()[:1] not in ("", ";", ","):
                raise _unreadable(place, code)
            return rows, place, rest.strip()[1:].strip()
        place, code = next(lines, (place, "="))
    raise InputError(f"{start}: this table never ends. Close it with '{closer};'.")


def _unreadable(place: str, code: str) -> InputError:
    return InputError(
        f"{place}: bidwire reads a case's tables, and cannot run the MATLAB statement "
        f"`{code[:70]}`. Load the case in MATPOWER and write it out with savecase, "
        "which leaves plain tables in version 2 of the format."
    )
