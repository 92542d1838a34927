"""Checks of what a page shows: the size and overlap of its text, and axe-core's findings."""

from pathlib import Path

import pytest

_CHECK = (Path(__file__).parent / "legibility.js").read_text(encoding="utf-8")
_AXE = Path(__file__).parents[2] / "node_modules" / "axe-core" / "axe.min.js"
_TWO_FRAMES = "new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))"
LEAST_PX = 12


def resize(page, size):
    page.set_viewport_size(size)
    page.evaluate(_TWO_FRAMES)


def illegible(page, within="body", least_px=LEAST_PX):
    """Each text that is too small, is cut off or overlaps another, in words."""
    program = f"(rule) => {{ {_CHECK.replace('export ', '')}; return illegible(rule); }}"
    return page.evaluate(program, {"within": within, "leastPx": least_px})


def inaccessible(page):
    """axe-core's serious and critical findings."""
    if not _AXE.exists():
        pytest.skip("needs axe-core: run npm ci")
    if not page.evaluate("'axe' in window"):
        page.evaluate(_AXE.read_text(encoding="utf-8"))
    results = page.evaluate("axe.run({ resultTypes: ['violations'], preload: false })")
    return [
        f"{violation['id']}: {node['html'][:120]}"
        for violation in results["violations"]
        for node in violation["nodes"]
        if node["impact"] in ("serious", "critical")
    ]
