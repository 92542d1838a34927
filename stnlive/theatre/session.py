"""The theatre's source from one case to the next: the check, the case, and "Same patient?"."""

import logging
import math
import secrets
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial

from stnlive.core.errors import StnliveError
from stnlive.journal.case_index import CaseIndex
from stnlive.protocol.acquisition import Event, SiteEnd, TrajectoryEnd, TrajectoryStart
from stnlive.protocol.names import named_side
from stnlive.protocol.source import Source
from stnlive.settings.theatre import Settings
from stnlive.sources.live.acquirer import ON_THE_PAGE, Acquirer, SourceStatus
from stnlive.sources.live.case_tracker import CaseTracker
from stnlive.sources.live.console import ConsoleCommand
from stnlive.sources.live.loop import Reporter
from stnlive.sources.live.state import CaseState, StateFile
from stnlive.theatre import messages, rehearsal, setup
from stnlive.theatre.devices import DeviceHolder, RollingCheck, open_configured
from stnlive.theatre.kept import KeptSignal, KeptTrajectory, events_in_case
from stnlive.theatre.launch import Launch
from stnlive.theatre.messages import Stage

log = logging.getLogger(__name__)

FIRST_NAMES = {"left": "LT1", "right": "RT1"}
AWAITED: dict[Stage, str] = {
    "setup": "fill in the setup on the page",
    "same_patient": 'answer "Same patient?" on the page',
    "check": "start the case on the page",
}
OUTDATED = "that has been answered on another screen, or the source has restarted. Look again"


class Session:
    """The rules by which signal is recorded for a case, kept for an answer, or only checked."""

    def __init__(self, launch: Launch, settings: Settings, source: Source, held: ExitStack) -> None:
        """Take up the last case's state. `held` closes the device and the files afterwards."""
        self.stage: Stage = "check"
        self.has_new_settings = False
        """Whether the settings file was written, so that all must start again."""
        self._launch = launch
        self._settings = settings
        self._source = source
        self._reporter = Reporter(source)
        of_source = settings.lsl if settings.live_source == "lsl" else settings.bridge
        self._live = rehearsal.SETTINGS if launch.rehearse else of_source
        self._state_file = StateFile(self._live, launch.state_file)
        self._save_soon: Callable[[CaseState], None] = held.enter_context(self._state_file.saving())
        self._last = self._unclosed_case()
        """The case that "Same patient?" is about, until another case or that one goes on."""
        kept_file = launch.kept_file(self._last.case_id) if self._last else None
        self._kept = KeptSignal(kept_file) if kept_file else None
        self._unclaimed = [KeptSignal(path) for path in launch.kept_files() if path != kept_file]
        """Signal that was kept for a question which can no longer be asked."""
        self._sent_kept: list[KeptSignal] = []
        """Kept signal that has its case, and is on its way to the journal."""
        held.callback(self._close_kept)
        self._rehearsal = self._rehearsal_device() if launch.rehearse else None
        self._holder = self._device_holder()
        held.callback(self._holder.close)
        self._check = RollingCheck(self._holder, self._live)
        self._case = self._tracker(CaseState(begin="at_once" if self._kept else "on_command"))
        self._acquirer = self._new_acquirer()
        self._ask(self._first_stage())

    @property
    def is_behind(self) -> bool:
        """Whether the next step should not wait."""
        return self._acquirer.behind

    def step(self, now_s: float) -> None:
        """Poll the device once, and send or keep what it gives."""
        if self.stage == "case" and self._source.is_closed(self._case.state.case_id):
            self._leave_closed_case()
        if self._holder.open_if_due(now_s):
            self._acquirer = self._new_acquirer()
        if self._rehearsal:
            self._rehearsal.follow(self._case.state if self.stage == "case" else self._last)
        for depth_mm in self._source.typed_depths():
            self._acquirer.type_depth(depth_mm)
        try:
            self._take(self._acquirer.step(now_s))
        except StnliveError as error:
            self._take(self._acquirer.end_site())
            self._holder.give_up(error, now_s)
            self._acquirer = self._new_acquirer()
        if self.stage == "case":
            self._save_soon(self._case.state)
        else:
            self._check.add(self._acquirer.last_poll, now_s)
        self._discard_stored()
        self._reporter.report(self._source_status(), self._acquirer.takes_depth, now_s)

    def obey(self, command: ConsoleCommand) -> None:
        """Carry out End, Next side or Record here. Raises `StnliveError` with a refusal."""
        if self.stage == "case":
            self._take(self._acquirer.obey(command))
        elif not self._rehearsal:
            raise StnliveError(f"no case is under way: {AWAITED[self.stage]}")
        elif command.verb != "end":
            # A program may drive a rehearsal with no page. It never joins the last case.
            self._begin(CaseState(next_name=command.name or FIRST_NAMES["left"]), False)

    def handle(self, request: messages.Request) -> str:
        """Carry out a request of the page, and say what was done. Raises `StnliveError`."""
        if isinstance(request, messages.SetCable):
            return self._set_cable(request.is_out)
        if request.asking != self._asking or self.has_new_settings:
            raise StnliveError(OUTDATED)
        match request, self.stage:
            case messages.SaveSetup(), "setup" | "check":
                return self._save_setup(request)
            case messages.SamePatient(), "same_patient" | "check" if self._last:
                return self._go_on(request.trajectory)
            case messages.OtherPatient(), "same_patient":
                self._ask("check")
                return "The last case stays as it is"
            case messages.BeginCase(), "check":
                return self._begin_from_form(request)
        raise StnliveError(OUTDATED)

    def status(self) -> messages.Status:
        """Return what the page shows."""
        state = self._case.state
        is_in_case = self.stage == "case"
        takes_setup = self.stage in ("setup", "check") and not self._rehearsal
        of_source = self._source_status()
        return messages.Status(
            stage=self.stage,
            asking=self._asking,
            is_rehearsal=self._launch.rehearse,
            is_cable_out=bool(self._rehearsal and self._rehearsal.is_cable_out),
            usual_shadow=self._settings.service.shadow,
            can_record_here=is_in_case and self._can_record_here(),
            idle_text=of_source.detail if of_source.state == "idle" else "",
            next_name=self._case.next_name if is_in_case and _awaits_advance(state) else None,
            setup=setup.form_of(self._settings) if takes_setup else None,
            check=None if is_in_case else self._check.report(),
            last_case=self._last_case(),
            kept=self._kept_summary(),
        )

    def finish(self) -> None:
        """End the open site. The trajectory stays open, since only the team can say it is over."""
        self._take(self._acquirer.end_site())
        if self.stage == "case":
            self._save_soon(self._case.state)

    def _unclosed_case(self) -> CaseState | None:
        """Return the case that the source last recorded, unless the team has closed it."""
        if not self._launch.state_file.exists():
            return None
        try:
            state = self._state_file.read()
        except StnliveError as error:
            log.warning("the last case cannot go on: %s", error)
            return None
        return state if state.descents and not self._is_closed(state) else None

    def _is_closed(self, state: CaseState) -> bool:
        return CaseIndex(self._settings.data_dir).is_closed(state.case_id)

    def _first_stage(self) -> Stage:
        if self._last:
            return "same_patient"
        return "check" if self._rehearsal or self._settings.live_source else "setup"

    def _rehearsal_device(self) -> rehearsal.RehearsalDevice:
        """Return a rehearsal's device, with its drive where the last run left it."""
        descent = self._last.descent if self._last else None
        kept = self._kept.trajectories if self._kept else []
        depths_mm = [site.depth_mm for trajectory in kept for site in trajectory.sites]
        depth_mm = depths_mm[-1] if depths_mm else descent.bottom_mm if descent else None
        speed = self._launch.speed or math.inf
        return rehearsal.RehearsalDevice(speed, lambda: not self._source.congested, depth_mm)

    def _device_holder(self) -> DeviceHolder:
        if device := self._rehearsal:
            return DeviceHolder(lambda _: device)
        is_set_up = self._settings.live_source is not None
        return DeviceHolder(partial(open_configured, self._settings) if is_set_up else None)

    def _tracker(self, state: CaseState) -> CaseTracker:
        return CaseTracker(state, self._live)

    def _new_acquirer(self) -> Acquirer:
        return Acquirer(self._holder.device, self._case, self._live, ON_THE_PAGE)

    def _ask(self, stage: Stage) -> None:
        self.stage = stage
        self._asking = secrets.token_hex(8)

    def _take(self, events: list[Event]) -> None:
        if self.stage == "case":
            self._reporter.send(events)
        elif self._kept:
            self._kept.add(events, self._holder.device.format.layout)

    def _source_status(self) -> SourceStatus:
        status = self._acquirer.status
        if self.stage == "setup":
            return SourceStatus("idle", AWAITED[self.stage])
        if status.state in ("fault", "connecting"):
            return status
        if self.stage != "case":
            outcome = "signal is kept" if self._kept else "not recording"
            return SourceStatus("idle", f"{outcome}: {AWAITED[self.stage]}", status.depth_mm)
        if status.state == "idle" and self._rehearsal and self._rehearsal.is_at_bottom:
            detail = "the drive is at the bottom: press End or Next side"
            return SourceStatus("idle", detail, status.depth_mm)
        return status

    def _set_cable(self, is_out: bool) -> str:
        if self._rehearsal is None:
            raise StnliveError("only a rehearsal has a virtual cable")
        self._rehearsal.is_cable_out = is_out
        return "The cable is out" if is_out else "The cable is back in"

    def _save_setup(self, request: messages.SaveSetup) -> str:
        if self._rehearsal:
            raise StnliveError("a rehearsal changes no settings")
        setup.save(request.setup, self._launch.settings_files, self._launch.edited_file)
        self.has_new_settings = True
        return "The setup is saved"

    def _leave_closed_case(self) -> None:
        log.info("the team has closed the case")
        self._take(self._acquirer.begin_new_case())
        self._case = self._tracker(CaseState(begin="on_command"))
        self._acquirer.follow(self._case)
        self._save_soon(self._case.state)
        self._check = RollingCheck(self._holder, self._live)
        self._ask("check")

    def _begin_from_form(self, request: messages.BeginCase) -> str:
        check = self._check.report()
        if check.depth_mm is None and not check.is_depth_typed:
            raise StnliveError("the device gives no depth, so none can be confirmed")
        if not request.depth_confirmed and not check.is_depth_typed:
            raise StnliveError("confirm that the console shows the same depth")
        if self._present_descent() and request.kept_is_theirs is None:
            raise StnliveError("say whether the signal that was kept is this patient's")
        state = CaseState(
            next_name=FIRST_NAMES[request.side],
            study_code=request.study_code.strip() or None,
            purpose="bench" if request.is_bench and not self._rehearsal else None,
            shadow=request.shadow,
            target=request.target,
        )
        self._begin(state, bool(request.kept_is_theirs))
        return f"The case has begun, {request.side} side"

    def _begin(self, state: CaseState, kept_is_theirs: bool) -> None:
        """Begin a new case. A kept descent that is not said to be its own is stored apart."""
        theirs = self._present_descent() if kept_is_theirs else None
        for kept in filter(None, [*self._unclaimed, self._kept]):
            for trajectory in kept.trajectories:
                if trajectory.is_descent and trajectory is not theirs:
                    self._store_apart(trajectory, state)
        self._sent_kept += self._unclaimed
        self._unclaimed = []
        case = self._tracker(state)
        log.info("starting a new case")
        self._hand_over(case, events_in_case([theirs] if theirs else [], case))

    def _store_apart(self, trajectory: KeptTrajectory, new: CaseState) -> None:
        """Send a kept trajectory as a case of its own, with no study code and no side."""
        last = self._last or new
        is_hidden = last.shadow or new.shadow or self._settings.service.shadow
        purpose = new.purpose if new.purpose == last.purpose else None
        case = self._tracker(CaseState(shadow=is_hidden, purpose=purpose))
        events = events_in_case([trajectory], case)
        log.info("the signal that was kept is stored as a case of its own")
        self._reporter.send([*events, *_end_of_open_site(events), *case.hold()])

    def _go_on(self, new_name: str | None) -> str:
        """Go on with the last case, and give it all that was kept."""
        last, kept = self._last, self._kept
        assert last is not None
        assert kept is not None
        if self._is_closed(last):
            self._ask("check")
            raise StnliveError("that case has been closed. Start a new one")
        case = self._tracker(last)
        events = []
        if last.begin == "on_command" and any(each.is_descent for each in kept.trajectories):
            # Nobody could press Next side meanwhile.
            events += case.await_next(None)
        if new_name is None:
            events += events_in_case(kept.trajectories, case)
        else:
            events += events_in_case(kept.past, case)
            events += case.await_next(new_name)
            if theirs := self._present_descent():
                case.begin_at_once()
                events += events_in_case([theirs], case)
        log.info("resuming the last case")
        self._hand_over(case, events)
        return "The case goes on"

    def _hand_over(self, case: CaseTracker, events: list[Event]) -> None:
        """Send the events of the kept signal, and record for this case from now on."""
        kept_start, start = self._case.under_way, case.under_way
        has_same_tracks = bool(kept_start and start and kept_start.electrodes == start.electrodes)
        site_end = _end_of_open_site(events)
        site_goes_on = bool(site_end) and has_same_tracks
        self._reporter.send(events if site_goes_on else events + site_end)
        self._acquirer.follow(case, with_open_site=site_goes_on)
        self._case = case
        self._source.claim(case.state.case_id)
        self._sent_kept += filter(None, [self._kept])
        self._kept = self._last = None
        self._ask("case")

    def _present_descent(self) -> KeptTrajectory | None:
        present = self._kept.present if self._kept else None
        return present if present and present.is_descent else None

    def _can_record_here(self) -> bool:
        """Return whether the source only waits for a move. After End there is no side to record."""
        state = self._case.state
        has_trajectory = state.descent is not None or _awaits_advance(state)
        return has_trajectory and self._acquirer.status.state == "idle" and not self._rehearsal

    def _last_case(self) -> messages.LastCase | None:
        if self._last is None:
            return None
        descent = self._last.descent
        name = descent.start.trajectory if descent else None
        idle_s = self._state_file.age_s()
        return messages.LastCase(
            study_code=self._last.study_code,
            idle_s=idle_s if 0 <= idle_s < math.inf else None,
            trajectory=name,
            side=named_side(name) if name else None,
            depth_mm=descent.bottom_mm if descent else None,
            names=self._last.names,
        )

    def _kept_summary(self) -> messages.Kept | None:
        if self._kept is None:
            return None
        descent = self._present_descent()
        return messages.Kept(
            sites=sum(len(trajectory.sites) for trajectory in self._kept.trajectories),
            descent_mm=descent and (descent.sites[0].depth_mm, descent.sites[-1].depth_mm),
        )

    def _discard_stored(self) -> None:
        while self._sent_kept and self._source.stored:
            self._sent_kept.pop().discard()

    def _close_kept(self) -> None:
        self._discard_stored()
        for kept in filter(None, [self._kept, *self._sent_kept]):
            kept.close()


def _awaits_advance(state: CaseState) -> bool:
    return state.descent is None and state.begin == "on_advance"


def _end_of_open_site(events: list[Event]) -> list[Event]:
    """Return the event that ends the last site, if these events leave it open."""
    is_open = events and not isinstance(events[-1], SiteEnd | TrajectoryStart | TrajectoryEnd)
    return [SiteEnd()] if is_open else []
