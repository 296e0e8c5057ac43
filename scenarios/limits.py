"""The most that is read. docs/reference/settings.md states each limit."""

from scenarios.places import InputError

MB = 1_000_000
FILE_BYTES = 1000 * MB
SCENARIO_BYTES = 100 * MB
UNPACKED_BYTES = 2000 * MB
CELLS = 200_000_000
NESTING = 100
REPEATS = 1_000_000  # values that YAML aliases stand for
AGENTS = 10_000_000


def check_size(name: str, size: int, most: int, verb: str = "is") -> None:
    if size > most:
        raise InputError(
            f"{name}: it {verb} more than {most // MB:,} MB, which is the limit. "
            "Check the path, or split it into smaller files."
        )


def check_cells(name: str, cells: int) -> None:
    if cells > CELLS:
        raise InputError(f"{name}: it has more than {CELLS:,} cells, which is the limit. Split it.")


def check_agents(place: str, agents: int) -> None:
    if agents > AGENTS:
        raise InputError(
            f"{place}: this makes {agents:,} agents in all, and the limit is {AGENTS:,}. "
            "Lower a `count`."
        )
