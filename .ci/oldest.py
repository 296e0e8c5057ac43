"""Print the oldest version that pyproject.toml allows of each dependency, as pip requirements.

The arguments name the extras to print. Without any, it prints bidwire's own dependencies.
"""

import re
import sys
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
extras = [line for name in sys.argv[1:] for line in project["optional-dependencies"][name]]
for line in extras or project["dependencies"]:
    if bound := re.fullmatch(r"([\w.-]+)>=([\d.]+)", line):
        print(f"{bound[1]}=={bound[2]}")
