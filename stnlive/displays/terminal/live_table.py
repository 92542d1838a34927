"""The table of `stnlive watch`."""

from collections.abc import Iterator, Sequence

from rich import box
from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.panel import Panel
from rich.styled import Styled
from rich.text import Text

from stnlive.analysis import wording
from stnlive.displays.terminal.tables import plain, summary, tracks_table
from stnlive.displays.updates import TroubleLog, Update
from stnlive.displays.view import ServiceView, Tip
from stnlive.protocol.published import TrajectoryState

REGION_STYLES = {"dlor": "black on orange1", "vmnr": "black on sky_blue1", "snr": "black on plum2"}


def show(updates: Iterator[Update], trouble_log: TroubleLog) -> None:
    """Print a table that redraws in place. A pipe gets one whenever a finding changes."""
    console = Console()
    if console.is_terminal and not console.is_dumb_terminal:
        _redraw_table(console, updates)
    else:
        _append_tables(console, updates, trouble_log)


def _redraw_table(console: Console, updates: Iterator[Update]) -> None:
    with Live(console=console, auto_refresh=False) as live:
        shown: TrajectoryState | None = None
        for update in updates:
            for state in update.states:
                if shown and shown.case_id == state.case_id and state.descent < shown.descent:
                    # The team has changed an earlier trajectory.
                    console.print(_summary(state), "")
                    continue
                if shown and (shown.case_id, shown.descent) != (state.case_id, state.descent):
                    # An earlier trajectory stays in the scrollback.
                    console.print(_summary(shown), "")
                shown = state
            live.update(live_view(update.view, update.stale), refresh=True)


def _append_tables(console: Console, updates: Iterator[Update], trouble_log: TroubleLog) -> None:
    printed: object = None
    for update in updates:
        trouble_log.tell(update)
        for state in update.states:
            tracks = [
                (wording.status_text(e), e.final, wording.borders(e), [c.code for c in e.caveats])
                for e in state.estimates
            ]
            said = [estimate.annotations for estimate in state.estimates]
            changes_mm = [[change.depth_mm for change in e.changes] for e in state.estimates]
            findings = state.case_id, state.descent, tracks, changes_mm, said, state.setup
            if printed != (findings, state.reversals):
                console.print(_summary(state), "")
                printed = findings, state.reversals


def live_view(view: ServiceView, stale: Sequence[str]) -> RenderableType:
    """Return the present state as a table, with trouble first so that it is never cut off."""
    parts: list[RenderableType] = []
    if stale:
        alarm = plain(f"STALE: {' '.join(stale)}")
        parts.append(Panel(alarm, box.HEAVY, style="bold white on red"))
    parts += [plain(f"Warning: {text}", "bold yellow") for text in view.warnings()]
    if rehearsal := view.rehearsal_text():
        parts.append(Text(rehearsal, "bold yellow"))
    body = [_position(view, bool(stale))]
    if (state := view.newest) is None:
        body.append(Text("No trajectory yet."))
    elif view.descending and not stale:
        tips = [_tip(view.tip(estimate)) for estimate in state.estimates]
        body.append(tracks_table(state.estimates, "Tip now", tips, state.setup, state.reversals))
    else:
        body.append(summary(state.estimates, state.setup, state.reversals))
    parts.append(Styled(Group(*body), "dim" if stale else ""))
    return Group(*parts, Text(wording.NOTICE, "dim"))


def _summary(state: TrajectoryState) -> RenderableType:
    table = summary(state.estimates, state.setup, state.reversals)
    if state.purpose is None:
        return table
    return Group(Text(wording.rehearsal_text(state.purpose), "bold yellow"), table)


def _position(view: ServiceView, stale: bool) -> RenderableType:
    line = Text("Last known depth " if stale or not view.has_source else "Depth ")
    if view.position is None:
        line = Text("No depth")
    else:
        line.append(f"{wording.signed_mm(view.position.depth_mm)} mm", "bold")
        line.append(", moving" if view.position.moving and not stale else "")
    if not stale and (cue := view.cue()):
        line += plain(f"   {cue.word}, {cue.detail}", "bold green" if cue.enough else "bold")
    return line if stale else line + plain(f"   {view.source_text()}", "dim")


def _tip(tip: Tip) -> Text:
    style = f"bold {REGION_STYLES.get(tip.region or '', '')}"
    label = (
        (f"{tip.label}?", "bold yellow") if tip.doubtful else (wording.printable(tip.label), style)
    )
    return Text.assemble(label, (f"\n{wording.RECORDING}" if tip.provisional else "", "dim"))
