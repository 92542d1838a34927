"""The names and formats of the metrics, for a table with a column for each method."""

import math
import textwrap
from collections.abc import Iterable, Iterator, Mapping

from rich.table import Table
from rich.text import Text

from stnlive.analysis.wording import BORDER_NAMES, printable
from stnlive.displays.study.first_page import first_page
from stnlive.displays.terminal.tables import text_table
from stnlive.recordings.errors import without_controls
from stnlive.study.calibration.centre import GUESSES, Validation
from stnlive.study.evaluation.agreement import UNNAMED
from stnlive.study.evaluation.metrics import MISS_MM, Metric
from stnlive.study.evaluation.scoring import Scores
from stnlive.study.evaluation.verdict import verdict_of
from stnlive.study.omissions import Omission, by_reason


def _each_border(suffix: str) -> dict[str, str]:
    return {f"{border}_{suffix}": name for border, name in BORDER_NAMES.items()}


GROUPS = {
    f"Mean error, mm (a miss counts {MISS_MM:g})": {
        **_each_border("mean_mm"),
        "dlor_exit_middle_mm": "DLOR exit, if it were the STN's middle",
    },
    "Median error, mm": _each_border("median_mm"),
    "Within 1 mm": _each_border("within_1_mm"),
    "Missed": _each_border("missed") | {"missed_with_no_caveat": "STN, with no caveat"},
    "Mean error, % of the region (a miss counts 100)": {
        "stn_entry_percent": "STN entry",
        "stn_exit_percent": "STN exit",
        "stn_overall_percent": "STN overall",
        "dlor_entry_percent": "DLOR entry",
        "dlor_exit_percent": "DLOR exit",
        "dlor_overall_percent": "DLOR overall",
    },
    "Invented": {
        "stn_entry_invented": "STN, on a track with none",
        "possible_with_no_stn": "possible STN, on a track with none",
        "dlor_exit_invented": "DLOR exit, on a track that ends in it",
        "stn_exit_invented": "STN exit, on a track that ends inside",
    },
    "During the descent": {
        "shown_early": "in_stn over 1 mm too high, or with no STN",
        "stn_withdrawn": "STN shown, then withdrawn",
        "stn_moved": "STN shown, then moved by over 2 mm",
        "entry_prompt": "entry right for good within 1 mm",
        "entry_delay_mm": "median delay of the entry, mm",
        "exit_delay_mm": "median delay of the exit, mm",
    },
    "Intervals that hold the true border": _each_border("covered"),
    "Median width of the intervals, mm": _each_border("width_mm"),
    "Borders within 1 mm, by confidence": {
        f"{grade}_within_1_mm": grade for grade in ("high", "medium", "low")
    },
    "Sites, in or out of the STN": {
        **{f"site_{name}": name for name in ("accuracy", "sensitivity", "specificity")},
        "site_brier": "Brier score of the probabilities",
    },
}


def verdict_lines(scores: Scores) -> Iterator[Text]:
    """Yield the report's first page, and what was left out. Here they have the cases' names."""
    verdict = verdict_of(scores)
    names = {source: printable(source or UNNAMED) for source in verdict.by_source}
    page = first_page(scores, verdict, names)
    yield from (Text(sentence, "bold") for sentence in page.conclusion)
    yield Text(" ".join(page.basis), end="\n\n")
    for row in page.rows:
        yield Text.assemble(
            (row.question, "bold"), f"\n  {row.ours}. {row.baseline}. {row.verdict}"
        )
    yield from (Text.assemble((f"{heading}. ", "bold"), text) for heading, text in page.facts)
    if page.worst:
        yield Text("The worst cases", "bold")
    for case, text in zip(verdict.worst, page.worst, strict=True):
        track, _ = scores.study.tracks[case.track_number - 1]
        yield Text(f"  {text} [{track.name}]")
    yield from left_out_lines(scores.omissions)


def left_out_lines(omissions: Iterable[Omission]) -> Iterator[Text]:
    """Yield what was left out under each reason, with its name."""
    for reason, alike in by_reason(omissions).items():
        which = "; ".join(f"{omission.title} [{omission.name}]" for omission in alike)
        yield Text.assemble(("Left out. ", "bold"), without_controls(f"{which}: {reason}."))


def scores_table(scores: Scores) -> Table:
    """Return the table of `evaluate`."""
    study = scores.study
    unread = f" ({len(study.unread)} unread)" if study.unread else ""
    titles = (
        textwrap.fill(scores.title(method), 10, break_long_words=False, break_on_hyphens=False)
        for method in scores.by_method
    )
    table = _table(f"Tracks scored: {len(study.tracks)}{unread}", "n", *titles)
    for heading, rows in groups(scores.metrics()):
        table.add_row(Text(heading, "bold"))
        for name, *cells in rows:
            table.add_row(f"  {name}", *cells)
    return table


def raters_table(scores: Scores) -> Table:
    """Return the raters' agreement with each other and the team, where both placed a border."""
    table = _table("Between raters", "both placed", "mean distance, mm", "within 1 mm", "disputed")
    for pair in scores.raters:
        agreement = pair.agreement
        name = Text(f"{BORDER_NAMES[pair.kind]}, {printable(f'{pair.first} and {pair.second}')}")
        distance = agreement.distance_mm.text() if agreement.distance_mm else "-"
        share = f"{100 * agreement.within_1_mm.value:.1f} %" if agreement.within_1_mm else "-"
        table.add_row(name, str(len(agreement.pairs_mm)), distance, share, str(agreement.disputed))
    return table


def validation_table(validation: Validation) -> Table:
    """Return the table of `calibrate`."""
    table = _table("Mean error, mm", "n", *GUESSES)
    for kind, errors in validation.errors.items():
        cells = [errors[guess].text() for guess in GUESSES]
        table.add_row(BORDER_NAMES[kind], str(errors["after"].count), *cells)
    return table


def _table(first: str, *others: str) -> Table:
    table = text_table(columns=())
    table.add_column(first)
    for column in others:
        table.add_column(Text(column), justify="right", no_wrap=True)
    return table


def groups(
    by_method: Mapping[str, Mapping[str, Metric]],
) -> Iterator[tuple[str, list[list[str]]]]:
    """Return each heading with its rows: a name, a count, and a cell for each method."""
    for heading, names in GROUPS.items():
        rows = []
        for key, name in names.items():
            metrics = [by_key[key] for by_key in by_method.values()]
            if count := max(metric.count for metric in metrics):
                rows.append([name, str(count), *(cell(key, metric) for metric in metrics)])
        if rows:
            yield heading, rows


def cell(key: str, metric: Metric) -> str:
    """Return a metric as text, in the unit that its key names."""
    if metric.value is None:
        return "-"
    if math.isinf(metric.value):
        return "never"
    if key.endswith("_brier"):
        return f"{metric.value:.3f}"
    if key.endswith("_percent"):
        return f"{metric.value:.1f}"
    if key.endswith("_mm") and not key.endswith("_within_1_mm"):
        return f"{metric.value:.2f}"
    return f"{100 * metric.value:.1f} %"
