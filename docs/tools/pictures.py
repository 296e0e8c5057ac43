"""Draw the manual's pictures from real runs: `make pictures`. This needs Chromium.

A page names a picture's source in a comment above it, as `<!-- picture: FOLDER | TITLE -->`. The
page's examples make that folder, or a variable with its results. The picture is the chart with that
title in its report, or without a title, the top of the report. The scripts in .ci/ draw the
pictures that need public data.
"""

import contextlib
import re
import shutil
import sys
import warnings
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

from playwright.sync_api import sync_playwright

from bidwire.reporting.page import write_report
from docs.tools import DOCS, examples, pages

PICTURE = re.compile(r"<!-- picture: (\S+)(?: \| (.+?))? -->\n!\[.*?\]\(\S*?([\w-]+\.png)\)")
_MARGINS = """const sheet = new CSSStyleSheet();
sheet.replaceSync(".part { padding: 1px 10px 6px; box-sizing: border-box }");
document.adoptedStyleSheets = [sheet];"""


def draw(report: Path, title: str, name: str, width: int = 820) -> None:
    """The first chart of a report whose title has these words."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=["--disable-background-networking"]
        )
        page = browser.new_page(viewport={"width": width, "height": 660}, offline=True)
        page.add_init_script(_MARGINS)
        page.goto(report.absolute().as_uri())
        page.wait_for_selector("body[data-drawn]")
        heading = page.locator("h3", has_text=title)
        part = page.locator(".part:has(.chart)").filter(has=heading).first
        (part if title else page).screenshot(path=DOCS / "pictures" / name)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for source in [Path(name).absolute() for name in sys.argv[1:]] or pages():
        if wanted := PICTURE.findall(source.read_text("utf-8")):
            with TemporaryDirectory() as scratch, contextlib.chdir(scratch):
                with patch("plotly.io.show"):
                    names = examples.run(source)
                for folder, title, name in wanted:
                    folder = names[folder].folder if folder in names else folder
                    if not (report := Path(folder, "report.html")).exists():
                        write_report(Path(folder))
                    draw(report, title, name)
