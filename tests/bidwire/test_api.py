"""The exported names and their signatures. A release may add to api.txt, and change nothing."""

import inspect

from typer.main import get_command

import bidwire
from bidwire.cli import app
from tests.helpers import ROOT


def signature(function):
    parameters = inspect.signature(function).parameters.values()
    return str(inspect.Signature([p.replace(annotation=p.empty) for p in parameters]))


def offered():
    for name in dir(bidwire):
        thing = getattr(bidwire, name)
        yield f"{name}{signature(thing)}" if inspect.isfunction(thing) else name
        fields = getattr(thing, "model_fields", None) or getattr(thing, "_fields", ())
        yield from (f"{name}.{field}" for field in fields)
        for member, value in vars(thing).items() if inspect.isclass(thing) else ():
            if inspect.isfunction(value) and not member.startswith("_"):
                yield f"{name}.{member}{signature(value)}"
            elif isinstance(value, property):
                yield f"{name}.{member}"
    for kind, hook in ("wholesale", "match"), ("nodal-iso", "match"), ("nodal-iso", "constrain"):
        yield f"{kind}.{hook}{signature(getattr(bidwire.built_in(kind), hook))}"
    for name, command in get_command(app).commands.items():
        yield from (f"bidwire {name} {option}" for given in command.params for option in given.opts)


def test_what_is_offered_is_what_is_pinned():
    assert sorted(offered()) == (ROOT / "tests/bidwire/api.txt").read_text().splitlines()


if __name__ == "__main__":  # after adding to the API
    (ROOT / "tests/bidwire/api.txt").write_text("\n".join(sorted(offered())) + "\n")
