"""The HTML of a study's report. Tracks and raters are numbered, since names may tell too much."""

import base64
import itertools
from collections.abc import Iterator
from importlib import resources

import jinja2
from markupsafe import Markup

import stnlive
from stnlive.analysis import wording
from stnlive.displays.study import figures
from stnlive.displays.study.canvas import Canvas
from stnlive.displays.terminal.scores import groups
from stnlive.settings.choices import CONSTANT
from stnlive.study.evaluation.agreement import UNNAMED, Agreement, raters_of
from stnlive.study.evaluation.metrics import MISS_MM
from stnlive.study.evaluation.scoring import Scores
from stnlive.study.evaluation.summary import Summary, worst_error

BEGINNING = "<!doctype html>\n<!-- stnlive study -->"
TRACKS_IN_A_FIGURE = 12


def study_html(scores: Scores) -> bytes:
    """Return the report as one self-contained HTML file, with no script."""
    summary = Summary(scores)
    methods = [method for method in scores.by_method if method != CONSTANT] or [CONSTANT]
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["inline"] = lambda canvas: Markup(canvas.svg())
    environment.filters["address"] = _address
    environment.filters["minus"] = lambda text: text.replace("-", "−")
    template = resources.files(__package__).joinpath("study.html").read_text("utf-8")
    page = environment.from_string(template).render(
        scores=scores,
        study=scores.study,
        patients=len(set(scores.study.patients)),
        errors=summary.errors(),
        gains=summary.gains(),
        agreements={method: summary.agreement(method) for method in methods},
        certainties={method: summary.certainty(method) for method in methods},
        raters=_raters(scores),
        sheets=list(_sheets(scores, methods[0])),
        groups=groups(scores.metrics()),
        figures=figures,
        numbers=itertools.count(1),
        next=next,
        miss_mm=MISS_MM,
        notice=wording.NOTICE,
        version=stnlive.__version__,
    )
    return f"{BEGINNING}\n{page}".encode()


def _address(canvas: Canvas) -> str:
    return f"data:image/svg+xml;base64,{base64.b64encode(canvas.svg().encode()).decode()}"


def _raters(scores: Scores) -> dict[tuple[str, str], dict[str, Agreement]]:
    """Return the agreements by the two raters' numbers, and by the border's name."""
    names = raters_of([track for track, _ in scores.study.tracks])
    numbered = {name or UNNAMED: f"rater {number}" for number, name in enumerate(names, 1)}
    pairs: dict[tuple[str, str], dict[str, Agreement]] = {}
    for pair in scores.raters:
        by_border = pairs.setdefault((numbered[pair.first], numbered[pair.second]), {})
        by_border[wording.BORDER_NAMES[pair.kind]] = pair.agreement
    return pairs


def _sheets(scores: Scores, method: str) -> Iterator[Canvas]:
    """Yield the figures of all tracks, the worst first."""
    scored = scores.by_method[method]
    worst = [worst_error(track) for track in scored]
    drawn = []
    for index in sorted(range(len(scored)), key=lambda index: -worst[index][0]):
        truth, playback = scored[index]
        doubt = ", with a caveat" if playback.last.caveats else ""
        title = f"Track {index + 1}{doubt}"
        drawn.append(figures.DrawnTrack(title, worst[index][1], truth, playback))
    for first in range(0, len(drawn), TRACKS_IN_A_FIGURE):
        sheet = drawn[first : first + TRACKS_IN_A_FIGURE]
        numbers = f"{first + 1} to {first + len(sheet)} of {len(drawn)}"
        title = f"The tracks by their largest error: {numbers}"
        yield figures.tracks_figure(title, sheet, method)
