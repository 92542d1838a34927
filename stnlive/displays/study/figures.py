"""The figures of a study's report."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from stnlive.analysis.borders import BORDERS
from stnlive.displays.study.canvas import (
    INK,
    MUTED,
    Canvas,
    Scale,
    draw_x_axis,
    draw_y_axis,
    number_text,
)
from stnlive.settings.choices import CONSTANT
from stnlive.study.evaluation.agreement import Agreement
from stnlive.study.evaluation.metrics import MISS_MM
from stnlive.study.evaluation.playback import Playback
from stnlive.study.evaluation.resampling import LEAST_PATIENTS, Estimated
from stnlive.study.truth import Truth

WIDTH = 960
OURS = "#0b62a4"
LABELS = "#c4510a"
ROW_HEIGHT = 22
TRACKS_IN_A_ROW = 4
TRACK_HEIGHT = 270
DASHES = "5 4"
NAME_HEIGHT = 11
_BARS = f"Dots are means. Bars are 95 % intervals by patient, from {LEAST_PATIENTS} patients up."
_AGREEMENT_KEY = (
    "Each dot is a track. The solid line is the bias, with its 95 % interval shaded. The dashed "
    "lines are the 95 % limits of agreement. A positive difference lies higher on the track."
)


@dataclass(frozen=True)
class DrawnTrack:
    """One track with both sets of borders."""

    title: str
    remark: str
    truth: Truth
    playback: Playback


Groups = Mapping[str, Mapping[str, Estimated]]


def errors_figure(errors: Groups) -> Canvas:
    """Return a plot of the mean errors, by border and method."""
    title = "Mean error of the final estimate, on tracks that cross the border"
    key = (
        f"{_BARS} A missed border counts {MISS_MM:g} mm. The constant guess ignores the signal, "
        "and puts each border at the median of the other patients' labels."
    )
    return _interval_figure(title, key, errors, "Mean error, mm")


def certainty_figure(method: str, shares: Groups) -> Canvas:
    """Return a plot of how often a method's intervals and grades are right."""
    title = f"How often the intervals and the confidence are right: {method}"
    key = f"{_BARS} An invented border counts as wrong."
    return _interval_figure(title, key, shares, "Share of borders, %", as_percent=True)


def _interval_figure(
    title: str, key: str, groups: Groups, axis_title: str, as_percent: bool = False
) -> Canvas:
    """Return a plot with a dot and an interval for each figure, by group heading and name."""
    factor = 100 if as_percent else 1
    figures = [figure for group in groups.values() for figure in group.values()]
    highest = (
        100 if as_percent else 1.05 * max(0.1, *(figure.high or figure.value for figure in figures))
    )
    bottom_px = 10 + ROW_HEIGHT * (len(figures) + len(groups))
    canvas = Canvas(WIDTH, bottom_px + 44, title, key)
    x = Scale(0, highest, 250, WIDTH - 210)
    draw_x_axis(canvas, x, 10, bottom_px, axis_title)
    y = 10 + ROW_HEIGHT / 2
    for heading, group in groups.items():
        canvas.text(8, y, heading, font_weight="bold")
        y += ROW_HEIGHT
        for name, figure in group.items():
            colour = MUTED if name == CONSTANT else OURS
            canvas.text(24, y, name)
            if figure.low is not None and figure.high is not None:
                canvas.line(
                    x(factor * figure.low), y, x(factor * figure.high), y, colour, stroke_width=2
                )
            fill = "white" if name == CONSTANT else colour
            canvas.add("circle", cx=x(factor * figure.value), cy=y, r=4, fill=fill, stroke=colour)
            text = figure.percent_text() if as_percent else figure.text()
            canvas.text(x.high_px + 14, y, f"{text}, n = {figure.count}")
            y += ROW_HEIGHT
    return canvas


def agreement_figure(title: str, by_border: Mapping[str, Agreement], difference: str) -> Canvas:
    """Return a Bland-Altman plot for each border, all on one scale of differences."""
    canvas = Canvas(WIDTH, 310, title, _AGREEMENT_KEY)
    by_border = {name: agreement for name, agreement in by_border.items() if agreement.pairs_mm}
    differences_mm = [a - b for agreement in by_border.values() for a, b in agreement.pairs_mm]
    limits_mm = [
        limit.value for agreement in by_border.values() for limit in agreement.limits_mm or ()
    ]
    reach_mm = max(0.5, *map(abs, differences_mm + limits_mm))
    y = Scale.around([-reach_mm, reach_mm], 262, 28)
    panel_width = (WIDTH - 20) / len(BORDERS)
    for panel, (name, agreement) in enumerate(by_border.items()):
        means_mm = [(a + b) / 2 for a, b in agreement.pairs_mm]
        x = Scale.around(means_mm, 58 + panel * panel_width, (panel + 1) * panel_width - 26)
        canvas.text(x.low_px, 13, f"{name}, n = {len(means_mm)}", font_weight="bold")
        draw_y_axis(canvas, y, x.low_px, x.high_px, "" if panel else f"{difference}, mm")
        draw_x_axis(canvas, x, y.high_px, y.low_px, "Mean of the two, mm above the target")
        _draw_bias_and_limits(canvas, x, y, agreement)
        for mean_mm, (a, b) in zip(means_mm, agreement.pairs_mm, strict=True):
            canvas.add("circle", cx=x(mean_mm), cy=y(a - b), r=3, fill=OURS, fill_opacity=0.55)
    return canvas


def _draw_bias_and_limits(canvas: Canvas, x: Scale, y: Scale, agreement: Agreement) -> None:
    """Draw the bias and the limits, with their values. A limit's label moves off the bias's."""
    bias = agreement.bias_mm
    if bias is None:
        return
    bias_px = y(bias.value)
    if bias.low is not None and bias.high is not None:
        low_px, high_px = y(max(bias.low, y.low)), y(min(bias.high, y.high))
        canvas.box(x.low_px, low_px, x.high_px, high_px, fill=INK, fill_opacity=0.1)
    canvas.line(x.low_px, bias_px, x.high_px, bias_px, INK, stroke_width=1.5)
    canvas.text(x.high_px + 4, bias_px, number_text(bias.value, "+z.2f"), font_weight="bold")
    if agreement.limits_mm is None:
        return
    lower_mm, upper_mm = (limit.value for limit in agreement.limits_mm)
    for limit_mm, text_px in (
        (lower_mm, max(y(lower_mm), bias_px + 13)),
        (upper_mm, min(y(upper_mm), bias_px - 13)),
    ):
        canvas.line(x.low_px, y(limit_mm), x.high_px, y(limit_mm), INK, stroke_dasharray=DASHES)
        canvas.text(x.high_px + 4, text_px, number_text(limit_mm, "+z.2f"))


def tracks_figure(title: str, tracks: Sequence[DrawnTrack], method: str) -> Canvas:
    """Return each track's NRMS by depth, with the labels on the left and ours on the right."""
    rows = -(-len(tracks) // TRACKS_IN_A_ROW)
    key = "The grey line is each site's NRMS, by its depth in mm above the target."
    canvas = Canvas(WIDTH, 30 + rows * TRACK_HEIGHT, title, key)
    canvas.line(10, 13, 40, 13, LABELS, stroke_width=2, stroke_dasharray=DASHES)
    canvas.text(46, 13, "labels")
    canvas.line(110, 13, 140, 13, OURS, stroke_width=2)
    canvas.text(146, 13, f"{method}, with any intervals shaded")
    for index, track in enumerate(tracks):
        row, column = divmod(index, TRACKS_IN_A_ROW)
        _draw_track(canvas, track, column * WIDTH / TRACKS_IN_A_ROW, 30 + row * TRACK_HEIGHT)
    return canvas


def _draw_track(canvas: Canvas, track: DrawnTrack, left_px: float, top_px: float) -> None:
    nrms_by_depth = track.playback.levels
    found = track.playback.last
    labels_mm = [track.truth.border_mm(border.kind) for border in BORDERS]
    found_mm = [border.depth_mm(found) for border in BORDERS]
    depths_mm = [shown.depth_mm for shown in track.playback.shown]
    depths_mm += [mm for mm in (*labels_mm, *found_mm) if mm is not None]
    y = Scale.around(depths_mm or [0.0], top_px + TRACK_HEIGHT - 24, top_px + 38)
    x = Scale(0, max([4.0, *(nrms for _, nrms in nrms_by_depth)]), left_px + 32, left_px + 196)
    canvas.text(left_px + 10, top_px + 12, track.title, font_weight="bold")
    canvas.text(left_px + 10, top_px + 27, track.remark, fill=MUTED)
    draw_y_axis(canvas, y, x.low_px, x.high_px, "")
    for tick in (1, int(x.high)):
        canvas.text(x(tick), y.low_px + 9, str(tick), "middle", fill=MUTED)
    points = " ".join(f"{x(nrms):.1f},{y(mm):.1f}" for mm, nrms in nrms_by_depth)
    canvas.add("polyline", points=points, fill="none", stroke=MUTED, stroke_width=1.3)
    if len(nrms_by_depth) == 1:
        ((depth_mm, nrms),) = nrms_by_depth
        canvas.add("circle", cx=x(nrms), cy=y(depth_mm), r=2.5, fill=MUTED)
    if not nrms_by_depth:
        text = "too few usable sites to draw"
        canvas.text(x.low_px + 3, y.high_px + 10, text, fill=MUTED, font_size=10)
    middle_px = (x.low_px + x.high_px) / 2
    for border in BORDERS:
        interval = border.interval(found)
        if interval is not None:
            corners = middle_px, y(interval.top_mm), x.high_px, y(interval.bottom_mm)
            canvas.box(*corners, fill=OURS, fill_opacity=0.13)
    for depth_mm, name, name_px in _named(labels_mm, y):
        canvas.line(
            x.low_px,
            y(depth_mm),
            middle_px,
            y(depth_mm),
            LABELS,
            stroke_width=2,
            stroke_dasharray=DASHES,
        )
        canvas.text(x.low_px + 3, name_px - 7, name, fill=LABELS, font_size=10)
    for depth_mm, name, name_px in _named(found_mm, y):
        canvas.line(middle_px, y(depth_mm), x.high_px, y(depth_mm), OURS, stroke_width=2)
        canvas.text(x.high_px + 3, name_px, name, fill=OURS, font_size=10)


def _named(depths_mm: Sequence[float | None], y: Scale) -> Iterator[tuple[float, str, float]]:
    """Yield each border's depth, its short name, and a height at which that clears the last name.

    A DLOR exit that coincides with the STN's entry or exit is left out.
    """
    entry_mm, _, exit_mm = depths_mm
    name_px = -math.inf
    for border, mm in zip(BORDERS, depths_mm, strict=True):
        if mm is not None and (border.kind != "dlor_exit" or mm not in (entry_mm, exit_mm)):
            name_px = max(y(mm), name_px + NAME_HEIGHT)
            yield mm, border.short_name, name_px
