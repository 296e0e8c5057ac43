"""Each number that docs/corrections.md lists as wrong in 0.3.0, at its value worked by hand."""

from pathlib import Path

WHOLESALE = {"id": "iso", "kind": "wholesale"}
LOCAL = {"id": "local", "kind": "local-market", "market": "iso"}


def column(*values, file="series.csv"):
    Path(file).write_text("value\n" + "".join(f"{value}\n" for value in values))
    return {"file": file, "column": "value"}


def home(name="home", **settings):
    return {"id": name, "kind": "customer", "market": "local"} | settings
