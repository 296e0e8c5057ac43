"""Run a page's examples in the working folder, in their order.

Blocks of `console`, `python` and `yaml` are run. Blocks of `sh` are long commands, and those of
`py`, `text` and `math` are only read. A generated block is a copy of a file with its own test.
"""

import re
import shlex
import shutil
from pathlib import Path

from typer.testing import CliRunner

import bidwire
from bidwire.cli import app
from docs.tools import ROOT

LANGUAGES = ("console", "python", "yaml", "sh", "py", "text", "math")


def blocks(page: Path) -> list[tuple[str, str]]:
    text = re.sub(r"<!-- generated.*?<!-- end -->", "", page.read_text("utf-8"), flags=re.DOTALL)
    return re.findall(r"```(\w*)\n(.*?)```", text, re.DOTALL)


def run(page: Path) -> dict[str, object]:
    """The variables that its Python has set."""
    shutil.copytree(ROOT / "examples", "examples")
    names = {"__name__": "__main__"}
    for language, code in blocks(page):
        if language == "console":
            for command in code.splitlines():
                arguments = shlex.split(command.removeprefix("$ bidwire "))
                done = CliRunner().invoke(app, arguments, catch_exceptions=False)
                assert done.exit_code == 0, f"{command}\n{done.stderr}"
        elif language == "python":
            exec(code, names)
        elif language == "yaml":
            Path("example.yaml").write_text(code, encoding="utf-8")
            assert bidwire.run("example.yaml", runtime="inline").status == "done"
    return names
