"""What builds the manual. `make docs` and `make pictures` call these."""

from pathlib import Path

DOCS = Path(__file__).parents[1]
ROOT = DOCS.parent


def pages() -> list[Path]:
    return [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(DOCS.rglob("*.md"))]


def line(text: str | None) -> str:
    """A docstring's words, as one line of Markdown."""
    return " ".join((text or "").split())
