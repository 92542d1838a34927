"""Prints the product's dependencies, pinned at their lower bounds, for `make test-lowest`."""

import tomllib
from pathlib import Path

if __name__ == "__main__":
    project = tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))["project"]
    extras = [own for name, own in project["optional-dependencies"].items() if name != "dev"]
    for requirements in (project["dependencies"], *extras):
        print("\n".join(requirement.replace(">=", "==") for requirement in requirements))
