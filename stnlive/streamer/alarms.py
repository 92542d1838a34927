"""The alarms: what is wrong with the service right now, in words for the room."""

import time
from collections.abc import Iterator, Sequence

import stnlive
from stnlive.analysis.wording.depths import shift_text, uncorrected_texts
from stnlive.journal.messages import UNKNOWN
from stnlive.protocol.annotation import Setup
from stnlive.protocol.delivery import SILENCE_S
from stnlive.protocol.detection import DetectorConfig
from stnlive.protocol.published import REOPENED, UNCONFIRMED, Alarm, NodeHealth, SourceHealth
from stnlive.settings.targets import target_title
from stnlive.streamer.live_case import LiveCase
from stnlive.streamer.refusals import RefusalLog
from stnlive.streamer.source_registry import ActiveSource

LAG_S = 2.0
LOW_DISK_MB = 2_000.0
"""The free space below which the disk is low, in MB: a little over an hour of five electrodes."""
REFUSAL_SHOWN_S = 10.0


def of_source(
    source: SourceHealth, active_source: ActiveSource | None, in_trajectory: bool, held_back: bool
) -> Iterator[Alarm]:
    """Yield the source's alarm. `held_back` means that the service asked it to wait."""
    detail = f": {source.detail}" if source.detail else ""
    quiet_s = 0.0 if active_source is None else time.monotonic() - active_source.signal_at
    is_sending = (
        active_source is not None and active_source.route is not None and active_source.started
    )
    if source.state == "lost":
        yield _stale("source_lost", "the source has stopped answering")
    elif source.state == "fault":
        yield _stale("source_fault", f"the source reports a fault{detail}")
    elif source.state == "connecting":
        yield _stale("source_connecting", f"the source has no signal yet{detail}")
    elif in_trajectory and not is_sending:
        yield _stale("source_absent", "this trajectory is unfinished, and no source is sending it")
    elif source.state == "recording" and not held_back and quiet_s > SILENCE_S:
        yield _stale("source_stalled", "the source is connected but sends no signal")


def of_nodes(nodes: Sequence[NodeHealth]) -> Iterator[Alarm]:
    """Yield an alarm if a worker or the detector is down."""
    down = [node.name for node in nodes if not node.alive]
    if down:
        yield _stale("node_down", f"analysis is held up: no answer from {', '.join(down)}")


def of_analysis(case: LiveCase, lag_s: float) -> Iterator[Alarm]:
    """Yield the alarms for analysis that lags or has failed."""
    if lag_s > LAG_S:
        yield _stale("lag", "the estimates lag behind the recording")
    if not case.trajectories:
        return
    latest = case.trajectories[-1]
    sites = [site for site in case.given_up if site.trajectory is latest]
    if latest.failed:
        yield _stale("analysis_failed", "the analysis of this trajectory has failed")
    elif sites:
        depths = ", ".join(f"{site.start.depth_mm:+.2f}" for site in sites)
        yield _warning("site_failed", f"could not analyse, and left out, the site at {depths} mm")
    if latest.method_failure:
        yield _warning("method_failed", latest.method_failure)


def of_disk(case: LiveCase | None, free_mb: float | None) -> Iterator[Alarm]:
    """Yield an alarm if the journal is not being saved, or the disk is nearly full."""
    fault = None if case is None else case.journal.fault or case.journal.sync_fault
    if fault:
        yield _warning(
            "disk_failed", f"the journal is not being saved ({fault}); detection goes on"
        )
    elif free_mb is not None and free_mb < LOW_DISK_MB:
        yield _warning("disk_low", f"the journal's disk has under {LOW_DISK_MB / 1000:g} GB free")


def of_journal(case: LiveCase) -> Iterator[Alarm]:
    """Yield the alarms for what has befallen this case's record. They last as long as the case."""
    journal = case.journal
    saved = "is being saved again" if journal.rescuing else f"goes on in {journal.path.name}"
    if journal.mishap == "moved":
        yield _warning("journal_moved", f"the journal was moved or renamed; the case {saved}")
    elif journal.mishap == "deleted":
        yield _warning("journal_deleted", f"the journal was deleted; the whole case {saved}")
    elif journal.mishap == "damaged":
        yield _warning("journal_damaged", "part of the journal was cut off or cannot be read back")
    if journal.lost_s or case.source_gave_up:
        amount = "some" if case.source_gave_up else f"{journal.lost_s:.1f} s of"
        yield _warning("signal_lost", f"{amount} signal was lost, and is not in the journal")


def of_patient(case: LiveCase, status: str) -> Iterator[Alarm]:
    """Yield an alarm if the case on show may not be that of the patient on the table."""
    if status == UNCONFIRMED:
        text = f"a new source has connected, and case {case.number} may be the last patient's"
        yield _stale("case_unconfirmed", text)
    elif status == REOPENED:
        yield _stale("case_reopened", f"case {case.number} was reopened, and is not live")
    else:
        sign = _sign_of_next_patient(case)
        if sign:
            text = f"{sign}. If this is the next patient, it is going into the last one's journal"
            yield _warning("case_repeated", text)


def _sign_of_next_patient(case: LiveCase) -> str | None:
    if not case.trajectories or case.trajectories[-1].end is not None:
        return None
    *earlier, latest = case.trajectories
    name = latest.start.trajectory
    side = latest.annotation_store.setup.side
    for trajectory in earlier:
        if trajectory.start.trajectory == name:
            return f"case {case.number} has had a {name} already"
        has_lead = any(
            entry.kind == "lead" for entry in trajectory.annotation_store.entries.values()
        )
        if has_lead and side is not None and trajectory.annotation_store.setup.side == side:
            return f"case {case.number} has a lead on the {side} side already"
    return None


def of_depths(case: LiveCase, source: SourceHealth) -> Iterator[Alarm]:
    """Yield the alarms for depths that a correction has put in doubt."""
    readings = [
        (t.start.trajectory, t.annotation_store.setup, t.start.reading_at_target_mm)
        for t in case.trajectories
    ]
    if texts := uncorrected_texts(readings):
        yield _warning(
            "depth_uncorrected", f"{texts[-1]}. Correct or confirm its reading at target"
        )
    latest = case.trajectory(None)
    if source.takes_depth and latest and latest.end is None and latest.annotation_store.shift_mm:
        moved = shift_text(latest.annotation_store.shift_mm)
        text = f"type depths on the page. One typed in the source's window is moved {moved}"
        yield _warning("depth_typed", text)


def of_settings(case: LiveCase, config: DetectorConfig, setup: Setup) -> Iterator[Alarm]:
    """Yield the alarms for a case that began with other settings than these, or another release."""
    if text := _settings_text(case, config, setup):
        yield _warning("case_settings", text)
    software = case.header.software
    if software not in (stnlive.__version__, UNKNOWN):
        yield _warning(
            "case_release",
            f"case {case.number} began under stnlive {software}. What it showed stands, but any "
            f"new analysis is by {stnlive.__version__}, and may move a border",
        )


def _settings_text(case: LiveCase, config: DetectorConfig, setup: Setup) -> str:
    given = _described(config)
    if case.config is None or not config.can_run(case.config):
        return (
            f"the settings that case {case.number} began with cannot be restored. "
            f"Any new analysis has the present ones: {', '.join(given)}"
        )
    pairs = zip(_described(case.config), given, strict=True)
    differences = [f"{kept}, not {other}" for kept, other in pairs if kept != other]
    if not differences and case.config.priors != config.priors:
        differences.append("its own priors")
    if case.header.setup not in (None, setup):
        differences.append("its own [case] table")
    if not differences:
        return ""
    return (
        f"case {case.number} keeps the settings that it began with: {'; '.join(differences)}. "
        "The new ones hold from the next case"
    )


def _described(config: DetectorConfig) -> tuple[str, ...]:
    weights = f"calibration {config.calibration}" if config.calibration else "the default weights"
    return f"target {target_title(config.target)}", f"method {config.method}", weights


def of_refusals(refusals: RefusalLog) -> Iterator[Alarm]:
    """Yield an alarm if something was refused just now."""
    if time.monotonic() - refusals.last_at < REFUSAL_SHOWN_S:
        yield _warning("refused", f"the service refused something: {refusals.last_reason}")


def _stale(code: str, text: str) -> Alarm:
    return Alarm(code=code, text=text, stale=True)


def _warning(code: str, text: str) -> Alarm:
    return Alarm(code=code, text=text, stale=False)
