"""The tuned constants behind the borders are few, and each has a unit and a reason."""

import ast
from pathlib import Path

import stnlive

UNITS = ("_mm", "_s", "_share", "_ratio", "_probability", "_odds", "_sites")


def test_there_are_at_most_60_and_each_is_explained():
    root = Path(stnlive.__file__).parent
    paths = [*root.glob("workers/**/*.py"), root / "protocol/detection.py"]
    # The cue is advice, and moves no border.
    paths.remove(root / "workers/detection/cue.py")
    names = []
    for node in (n for path in paths for n in ast.parse(path.read_text(encoding="utf-8")).body):
        if isinstance(node, ast.ClassDef) and node.name.endswith(("Tuning", "Priors")):
            for field, reason in zip(node.body[1::2], node.body[2::2], strict=True):
                names.append(field.target.id)
                assert len(reason.value.value.split()) > 5, names[-1]
    assert 40 < len(names) <= 60
    assert [name for name in names if not (name.endswith(UNITS) or "_per_" in name)] == []
