"""The tutorial as a Jupyter notebook."""

import json
import re

_BLOCK = re.compile(r"```(python|console)\n(.*?)```\n", re.DOTALL)


def notebook(page: str) -> str:
    page = re.sub(r"<!--.*?-->\n|!\[.*?\]\(.*?\)\n", "", page)  # it draws its own pictures
    cells, parts = [], _BLOCK.split(page)
    for place in range(0, len(parts), 3):
        if text := parts[place].strip():
            cells.append({"cell_type": "markdown", "source": text})
        if place + 1 < len(parts):
            code = re.sub(r"^\$ ", "!", parts[place + 2].strip(), flags=re.MULTILINE)
            cells.append(
                {"cell_type": "code", "source": code, "execution_count": None, "outputs": []}
            )
    for number, cell in enumerate(cells):
        cell |= {"id": str(number), "metadata": {}, "source": cell["source"].splitlines(True)}
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    whole = {"cells": cells, "metadata": {"kernelspec": kernel}, "nbformat": 4, "nbformat_minor": 5}
    return json.dumps(whole, indent=1, ensure_ascii=False) + "\n"
