"""Reads tables and examples out of the pages under docs/."""

import re
import shlex
from pathlib import Path

DOCS = Path(__file__).parents[2] / "docs"


def page(name):
    return (DOCS / name).read_text(encoding="utf-8")


def tables(name):
    """The rows of cells under each heading, without the table's own head."""
    found, heading, in_code = {}, None, False
    for line in page(name).splitlines():
        in_code ^= line.startswith("```")
        if line.startswith("#") and not in_code:
            heading = line.lstrip("# ").strip("`")
        elif line.startswith("|---"):
            found[heading].pop()
        elif line.startswith("|"):
            found.setdefault(heading, []).append([cell.strip() for cell in line.split("|")[1:-1]])
    return found


def examples(name, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page(name), re.MULTILINE | re.DOTALL)


def commands(name):
    """The arguments of each `stnlive` command in a page's shell examples."""
    lines = "".join(examples(name, "sh")).splitlines()
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("stnlive ")]
