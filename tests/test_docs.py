"""The docs' generated parts are current, and their examples run.

Blocks of `sh` are long commands, `py` are copies of examples/, and `text` are not run.
"""

import re
import runpy
import shlex
import shutil
from pathlib import Path

import pytest

from tests.helpers import ROOT, cli, inline

pytestmark = pytest.mark.long

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_page_is_current_and_its_examples_run(page):
    text = page.read_text(encoding="utf-8")
    assert runpy.run_path(str(ROOT / "docs/generate.py"))["generated"](page) == text, (
        "run `make docs`"
    )
    shutil.copytree(ROOT / "examples", "examples")
    for target in re.findall(r"\]\((?!https:)([^)#]+)", text):
        assert (page.parent / target).exists()
    for language, code in re.findall(r"```(\w+)\n(.*?)```", text, re.DOTALL):
        assert language in ("console", "python", "yaml", "sh", "py", "text", "mermaid")
        if language == "console":
            for command in code.splitlines():
                done = cli(*shlex.split(command.removeprefix("$ bidwire ")))
                assert done.exit_code == 0, done.stderr
        elif language == "python":
            exec(code, {})
        elif language == "sh" and page.name != "README.md":
            assert "long" in text[: text.index(f"```sh\n{code}")][-200:], "say that it is long"
        elif language == "yaml":
            Path("example.yaml").write_text(code)
            assert inline("example.yaml").status == "done"
