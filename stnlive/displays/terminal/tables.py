"""Results as tables for the terminal."""

from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from stnlive.analysis import wording
from stnlive.analysis.wording import team, tissue
from stnlive.analysis.wording.depths import shift_text
from stnlive.analysis.wording.reversals import doubt_texts
from stnlive.analysis.wording.sides import side_text
from stnlive.protocol.aims import aim_of
from stnlive.protocol.annotation import Setup, is_frozen, shift_of
from stnlive.protocol.estimate import Estimate
from stnlive.protocol.reversal import Reversal


def summary(
    estimates: Sequence[Estimate], setup: Setup | None = None, reversals: Sequence[Reversal] = ()
) -> RenderableType:
    """Return a trajectory's heading, a row for each track, and the suggested one."""
    findings = [Text(wording.status_text(estimate)) for estimate in estimates]
    if not estimates:
        return Text("No tracks.")
    return tracks_table(estimates, "Finding", findings, setup, reversals)


def tracks_table(
    estimates: Sequence[Estimate],
    title: str,
    findings: Sequence[Text],
    setup: Setup | None,
    reversals: Sequence[Reversal],
) -> RenderableType:
    """Return a table of one trajectory's borders, with `findings` in a column `title`."""
    first = estimates[0]
    stage = "final" if all(estimate.final for estimate in estimates) else wording.UNFINISHED
    heading = plain(first.trajectory, "bold")
    if setup is not None:
        stage = f"{stage}, {side_text(first.trajectory, setup)}"
    how = wording.method_text(first)
    heading.append(f"  {stage}, {wording.printable(how)}, mm above target", "dim")

    parts: list[RenderableType] = [heading]
    if aim_of(first.target).has_borders:
        parts.append(_borders_table(estimates, title, findings))
        parts += [_stretches_line(estimate) for estimate in estimates if estimate.changes]
    else:
        parts += map(_stretches_table, estimates, findings)
    for estimate in estimates:
        texts = doubt_texts(estimate, reversals)
        parts += [plain(f"Caveat, {estimate.electrode}: {text}", "yellow") for text in texts]
    if suggestion := first.suggestion:
        line = Text("Suggested track: ") + plain(suggestion.electrode, "bold")
        parts.append(line + plain(f". {suggestion.reason}"))
    if first.in_shadow:
        parts.insert(1, Text(wording.SHADOW_NOTICE, "bold"))
    if shift_of(setup):
        parts.insert(1, Text(f"Depths corrected: {shift_text(shift_of(setup))} than recorded"))
    if is_frozen(first.annotations) and not first.final:
        parts.insert(1, Text(wording.FROZEN, "bold yellow"))
    parts += [plain(text.line(), "cyan") for text in team.annotation_texts(tuple(estimates))]
    return Group(*parts)


def plain(text: str, style: str = "") -> Text:
    """Return users' text, safe from being read as markup or as terminal codes."""
    return Text.assemble((wording.printable(text), style))


def text_table(columns: Sequence[str], rows: Iterable[Sequence[str]] = ()) -> Table:
    """Return a table in the terminal's one style, with any rows of plain text."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for column in columns:
        # Folded, because a number cut short would read as another number.
        table.add_column(column, overflow="fold")
    for row in rows:
        table.add_row(*map(plain, row))
    return table


def _borders_table(estimates: Sequence[Estimate], title: str, findings: Sequence[Text]) -> Table:
    table = text_table(("Track", title, *wording.BORDER_NAMES.values()))
    for estimate, finding in zip(estimates, findings, strict=True):
        if lengths := wording.lengths_text(estimate):
            finding.append("\n" + lengths.replace(", ", "\n"), "dim")
        cells = map(_border, wording.borders(estimate), team.team_border_texts(estimate))
        table.add_row(_track(estimate), finding, *cells)
    return table


def _stretches_line(estimate: Estimate) -> Text:
    return plain(f"Stretches, {estimate.electrode}: {tissue.stretches_line(estimate)}", "dim")


def _stretches_table(estimate: Estimate, finding: Text) -> RenderableType:
    line = Text(", ").join([*_track(estimate).split(), *finding.split()])
    rows = tissue.stretch_rows(estimate)
    return Group(line, text_table(tissue.stretch_columns(estimate), rows)) if rows else line


def _track(estimate: Estimate) -> Text:
    cell = plain(estimate.electrode, "bold")
    count = len(estimate.sites)
    cell.append(f"\n{count} site{'' if count == 1 else 's'}", "dim")
    for trouble in wording.troubles(estimate):
        cell.append(f"\n{trouble}", "yellow")
    return cell


def _border(border: wording.BorderText, of_team: str) -> Text:
    cell = Text.assemble((border.depth, "dim" if border.depth_mm is None else "bold"))
    if border.interval:
        cell.append(f"\n{border.interval}", "dim")
    if border.confidence:
        cell.append(
            f"\n{border.confidence} conf.", "yellow" if border.confidence == "low" else "dim"
        )
    if of_team:
        cell.append(f"\nteam {of_team}", "cyan")
    return cell
