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
from stnlive.displays.study.first_page import first_page
from stnlive.displays.terminal.scores import groups
from stnlive.settings.choices import CONSTANT
from stnlive.study.columns import PUBLISHED
from stnlive.study.evaluation.agreement import UNNAMED, Agreement, sources_of
from stnlive.study.evaluation.playback import NOT_PLAYED
from stnlive.study.evaluation.scoring import Scores
from stnlive.study.evaluation.summary import Summary, worst_error
from stnlive.study.evaluation.verdict import verdict_of
from stnlive.study.labels.track import TEAM
from stnlive.study.omissions import by_reason

BEGINNING = "<!doctype html>\n<!-- stnlive study -->"
TRACKS_IN_A_FIGURE = 12


def study_html(scores: Scores) -> bytes:
    """Return the report as one self-contained HTML file, with no script."""
    published = [m for m in scores.by_method if m in PUBLISHED and m != scores.leading]
    main = [method for method in scores.by_method if method not in published]
    baseline = [CONSTANT] if CONSTANT in main else []
    names = _source_names(scores)
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["inline"] = lambda canvas: Markup(canvas.svg())
    environment.filters["address"] = _address
    environment.filters["minus"] = lambda text: text.replace("-", "−")
    template = resources.files(__package__).joinpath("study.html").read_text("utf-8")
    page = environment.from_string(template).render(
        scores=scores,
        first=first_page(scores, verdict_of(scores), names),
        left_out=by_reason(scores.omissions),
        main=Summary(scores, main),
        appendix=Summary(scores, [*published, *baseline]) if published else None,
        raters=_raters(scores, names),
        sheets=list(_sheets(scores, scores.leading)),
        groups=groups(scores.metrics()),
        figures=figures,
        numbers=itertools.count(1),
        next=next,
        notice=wording.NOTICE,
        version=stnlive.__version__,
    )
    return f"{BEGINNING}\n{page}".encode()


def _address(canvas: Canvas) -> str:
    return f"data:image/svg+xml;base64,{base64.b64encode(canvas.svg().encode()).decode()}"


def _source_names(scores: Scores) -> dict[str, str]:
    """Return what the report calls the team and each rater, by their names."""
    raters = [name for name in sources_of([t for t, _ in scores.study.tracks]) if name != TEAM]
    numbered = {name: f"rater {number}" for number, name in enumerate(raters, 1)}
    return {TEAM: TEAM, **numbered}


def _raters(scores: Scores, names: dict[str, str]) -> dict[tuple[str, str], dict[str, Agreement]]:
    """Return the agreements by the two sources, and by the border's name."""
    numbered = {name or UNNAMED: title for name, title in names.items()}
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
        is_disputed = worst[index][0] < 0 and scores.study.tracks[index][0].disputed
        remark = "the raters dispute its borders" if is_disputed else worst[index][1]
        if playback is not NOT_PLAYED:
            drawn.append(figures.DrawnTrack(title, remark, truth, playback))
    for first in range(0, len(drawn), TRACKS_IN_A_FIGURE):
        sheet = drawn[first : first + TRACKS_IN_A_FIGURE]
        numbers = f"{first + 1} to {first + len(sheet)} of {len(drawn)}"
        title = f"The tracks by their largest error: {numbers}"
        yield figures.tracks_figure(title, sheet, scores.title(method))
