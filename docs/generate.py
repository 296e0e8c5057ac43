"""Rewrite all that the manual takes from the code: `python -m docs.generate`."""

import re
from pathlib import Path

from docs.tools import DOCS, ROOT, diagrams, notebook, pages, reference, settings

BLOCK = re.compile(r"(<!-- generated: (.+?) -->\n).*?(<!-- end -->)", re.DOTALL)
DIAGRAM = re.compile(r"pictures/([\w-]+)-messages\.svg")


def blocks() -> dict[str, list[str]]:
    found = settings.blocks() | reference.blocks()
    for pattern in "examples/*/*.py", "examples/*/*.yaml", "scenarios/studies/template/*.yaml":
        for path in ROOT.glob(pattern):
            name, code = path.relative_to(ROOT).as_posix(), path.read_text("utf-8").rstrip()
            found[name] = [f"```{path.suffix[1:]}", code, "```"]
    return found


def generated() -> dict[Path, str]:
    """The current text of each page, of its diagrams, and of the notebook."""
    made, talks, files = blocks(), diagrams.conversations(), {}
    for page in pages():
        files[page] = text = BLOCK.sub(
            lambda found: found[1] + "\n".join(made[found[2]]) + "\n" + found[3],
            page.read_text("utf-8"),
        )
        for kind in DIAGRAM.findall(text):
            files[DOCS / f"pictures/{kind}-messages.svg"] = diagrams.svg(talks[kind])
    return files | {DOCS / "tutorial.ipynb": notebook.notebook(files[DOCS / "tutorial.md"])}


if __name__ == "__main__":
    for path, text in generated().items():
        path.write_text(text, encoding="utf-8")
