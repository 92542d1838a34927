"""The service's messages, gathered into what a display shows now."""

import operator
from dataclasses import dataclass, field

from stnlive.analysis import wording
from stnlive.analysis.freezes import FrozenDescent, frozen_descent
from stnlive.analysis.wording.sides import dispute_text
from stnlive.analysis.wording.team import offset_dispute_text
from stnlive.detection.possible import possible_span_mm
from stnlive.displays.ahead import state_ahead
from stnlive.planning.regions import stretch_number, team_regions
from stnlive.protocol.aims import aim_of
from stnlive.protocol.annotation import IN_PHASE, is_frozen
from stnlive.protocol.estimate import (
    Estimate,
    Region,
    SiteEstimate,
    is_doubtful,
    is_stn_possible,
)
from stnlive.protocol.published import (
    CaseHealth,
    Health,
    Position,
    Published,
    Reading,
    SiteTrace,
    Snapshot,
    TrajectoryBorders,
    TrajectoryState,
)

NEAR_MM = 1.0
"""The distance from the last site within which the tip is said to be in that site's region."""


@dataclass(frozen=True)
class Tip:
    """The best present knowledge of where one electrode is."""

    label: str
    detail: str = ""
    region: Region | None = None
    provisional: bool = False
    """Whether it comes from a site that is still being recorded."""
    nrms: float | None = None
    doubtful: bool = False
    """Whether it is said to be in the STN while the entry is missing or in doubt."""


def is_final(state: TrajectoryState) -> bool:
    """Return whether every track of the trajectory has its final estimate."""
    return all(estimate.final for estimate in state.estimates)


@dataclass(eq=False)
class ShownCase:
    """All that a display holds of one case. A new case gets a new one, so nothing carries over."""

    case_id: str | None = None
    states: dict[int, TrajectoryState] = field(default_factory=dict)
    """The latest state of each trajectory, by number."""
    frozen_descent: FrozenDescent | None = None
    """The depth range that the latest trajectory has passed through unanalysed."""
    borders: TrajectoryBorders | None = None
    """The newest borders of the latest trajectory."""
    ahead: TrajectoryState | None = None
    """What those borders tell of the state that has yet to follow them."""


class ServiceView:
    """A display's copy of the service's present state."""

    def __init__(self) -> None:
        self.shown = ShownCase()
        self.position: Position | None = None
        self.health: Health | None = None
        self._readings: dict[str, Reading] = {}
        self._tips: dict[str, tuple[tuple[object, ...], Tip]] = {}
        """Each electrode's last tip, with the messages that it was worked out from."""

    def apply(self, message: Published) -> None:
        """Update the view with one published message."""
        match message:
            case Snapshot():
                self._show_case(None)
                self.position = None
                self._readings = {}
                self._tips = {}
            case TrajectoryBorders():
                self._show_case(message.case_id)
                self._take_borders(message)
            case TrajectoryState():
                self._show_case(message.case_id)
                self._take_state(message)
            case SiteTrace():
                self._show_case(message.case_id)
            case Reading():
                self._readings[message.electrode] = message
            case Position():
                self.position = message
            case Health():
                self.health = message

    def _show_case(self, case_id: str | None) -> None:
        if case_id != self.shown.case_id:
            self.shown = ShownCase(case_id)

    def _take_borders(self, borders: TrajectoryBorders) -> None:
        if self._is_of_latest(borders.descent):
            self.shown.borders = borders
            self.shown.ahead = self.current and state_ahead(self.current, borders)

    def _take_state(self, state: TrajectoryState) -> None:
        shown = self.shown
        shown.states[state.descent] = state
        if state is self.current:
            shown.frozen_descent = frozen_descent(state.estimates[0])
            shown.ahead = None
        if self._is_of_latest(state.descent):
            # A snapshot has no `borders`, and a released service sends none.
            shown.borders = _borders_of(state, shown.borders)

    def _is_of_latest(self, descent: int) -> bool:
        return self.shown.borders is None or descent >= self.shown.borders.descent

    @property
    def newest(self) -> TrajectoryState | None:
        """The latest trajectory with its newest findings, perhaps a site ahead of `current`."""
        return self.shown.ahead or self.current

    @property
    def current(self) -> TrajectoryState | None:
        """The whole state of the case's latest trajectory."""
        states = self.shown.states
        return states[max(states)] if states else None

    @property
    def trajectories(self) -> dict[int, str]:
        """The names of the case's trajectories, by number."""
        return {number: state.trajectory for number, state in self.shown.states.items()}

    @property
    def frozen_descent(self) -> FrozenDescent | None:
        """The depth range that the latest trajectory has passed through unanalysed."""
        return self.shown.frozen_descent

    @property
    def case(self) -> CaseHealth | None:
        """The service's account of the case whose states are held."""
        case = self.health.case if self.health else None
        is_held = case and self.current and case.case_id == self.current.case_id
        return case if is_held else None

    @property
    def descending(self) -> bool:
        """Whether the latest trajectory is still being recorded."""
        return self.current is not None and not is_final(self.current)

    @property
    def has_source(self) -> bool:
        """Whether a source is connected, or was until it fell silent."""
        return self.health is not None and self.health.source.state != "none"

    @property
    def paused(self) -> bool:
        """Whether the source is healthy but sends nothing, although its trajectory is open."""
        return self.descending and self.health is not None and self.health.source.state == "idle"

    def reading(self, estimate: Estimate) -> Reading | None:
        """Return the track's provisional reading, unless the tip has moved on since."""
        reading = self._readings.get(estimate.electrode)
        state, position = self.current, self.position
        if reading is None or state is None or estimate.final:
            return None
        if (reading.case_id, reading.descent) != (state.case_id, state.descent):
            return None
        if position is not None and (position.moving or position.depth_mm != reading.depth_mm):
            return None
        return reading if reading.index >= len(estimate.sites) else None

    def tip(self, estimate: Estimate) -> Tip:
        """Return where this track's electrode is now."""
        # Most updates bring one electrode's reading, and leave the other tips as they were.
        inputs = estimate, self.reading(estimate), self.position
        last = self._tips.get(estimate.electrode)
        if last is None or not all(map(operator.is_, last[0], inputs)):
            last = self._tips[estimate.electrode] = inputs, self._new_tip(estimate)
        return last[1]

    def _new_tip(self, estimate: Estimate) -> Tip:
        if is_frozen(estimate.annotations):
            # The micro tip may be drawn back, so the drive's depth is not its own.
            return Tip(wording.SET_ASIDE[IN_PHASE], wording.FLAGS[IN_PHASE])
        if (reading := self.reading(estimate)) is not None:
            return _tip_at(reading, estimate, wording.RECORDING)
        # After a retraction, the last site is not the deepest.
        site = max(estimate.sites, key=lambda site: site.index, default=None)
        if site is None:
            label = wording.IN_SHADOW if estimate.in_shadow else wording.STATUSES["collecting"]
            return Tip(label, wording.NO_SITE)
        position = self.position
        if position is not None and round(abs(position.depth_mm - site.depth_mm), 3) > NEAR_MM:
            label = wording.MOVING if position.moving else wording.NO_READING
            return Tip(label, f"last site at {wording.signed_mm(site.depth_mm)}")
        return _tip_at(site, estimate, f"at {wording.signed_mm(site.depth_mm)}")

    def cue(self) -> wording.CueText | None:
        """Return the advice on the site that is being recorded, if there is any."""
        estimates = self.current.estimates if self.current and not self.paused else ()
        readings = [self.reading(e) for e in estimates if not is_frozen(e.annotations)]
        cues = [reading.cue for reading in readings if reading and reading.cue]
        latest = max(cues, key=lambda cue: cue.seconds, default=None)
        return None if latest is None else wording.cue_text(latest, several=len(estimates) > 1)

    def stale_reasons(self, silent: bool) -> list[str]:
        """Return why the display may be out of date. `silent` is `Client.silent`."""
        if self.health is None:
            return [wording.NO_CONTACT]
        if silent:
            return [wording.SERVICE_SILENT]
        return [_sentence(alarm.text) for alarm in self.health.alarms if alarm.stale]

    def warnings(self) -> list[str]:
        """Return the troubles that leave the display up to date, as sentences."""
        if self.health is None:
            return []
        source = self.health.source
        texts = [alarm.text for alarm in self.health.alarms if not alarm.stale]
        if source.detail and source.state in ("recording", "moving"):
            # Such as one silent electrode, while the others go on.
            texts.append(source.detail)
        disputes = [
            f"{text} Correct it under Case."
            for state in self.shown.states.values()
            for text in (dispute_text(state.trajectory, state.setup), offset_dispute_text(state))
            if text
        ]
        return [_sentence(text) for text in texts] + disputes + self._frozen_warnings()

    def _frozen_warnings(self) -> list[str]:
        if self.current is None or not self.descending:
            return []
        estimate = self.current.estimates[0]
        if not is_frozen(estimate.annotations):
            return []
        deepest_mm = min((site.depth_mm for site in estimate.sites), default=None)
        is_deeper = (
            self.position is not None
            and deepest_mm is not None
            and self.position.depth_mm < deepest_mm - NEAR_MM
        )
        is_this_phase = self.frozen_descent and self.frozen_descent.present_end is None
        return [wording.FROZEN_DESCENT] if is_deeper or is_this_phase else []

    def source_text(self) -> str:
        """Return the source's kind and state as one line."""
        if self.health is None or not self.has_source:
            return wording.NO_SOURCE
        source = self.health.source
        parts = (
            source.kind,
            source.detail if source.state == "idle" and source.detail else source.state,
            f"restarted {source.restarts}x" if source.restarts else "",
        )
        return f"Source: {', '.join(filter(None, parts))}"

    def rehearsal_text(self) -> str:
        """Return a notice if the signal does not come from a patient on the table."""
        purpose = self.current.purpose if self.current else None
        return wording.rehearsal_text(purpose, self.source_kind)

    @property
    def source_kind(self) -> str:
        """The kind of source that recorded the case, even if it has left."""
        if self.case is not None:
            return self.case.source_kind
        return self.health.source.kind if self.health else ""


def _borders_of(state: TrajectoryState, last: TrajectoryBorders | None) -> TrajectoryBorders:
    """Return a state's borders. They are `last` itself if those say the same."""
    estimates = tuple(track.model_copy(update={"sites": ()}) for track in state.estimates)
    fields = vars(state) | {"estimates": estimates, "site_count": len(state.estimates[0].sites)}
    own = TrajectoryBorders.model_validate(fields)
    if last is None:
        return own
    is_same = own.model_copy(update={"seq": last.seq, "clock_s": last.clock_s}) == last
    return last if is_same else own


def _tip_at(site: Reading | SiteEstimate, estimate: Estimate, origin: str) -> Tip:
    weak = estimate.stn_entry_mm is None or is_doubtful(estimate)
    doubtful = weak and site.region in ("dlor", "vmnr")
    detail = ", ".join(filter(None, (origin, "uncertain" if doubtful else _flags_or_nrms(site))))
    provisional = isinstance(site, Reading)
    return Tip(_label(site, estimate), detail, site.region, provisional, site.nrms, doubtful)


def _label(site: Reading | SiteEstimate, estimate: Estimate) -> str:
    """Return the words for the tissue at a site, or for why that cannot be told."""
    if flag := next((flag for flag in wording.SET_ASIDE if flag in site.flags), None):
        return wording.SET_ASIDE[flag]
    if estimate.in_shadow:
        is_unusable = isinstance(site, SiteEstimate) and site.quality == "unusable"
        return wording.UNUSABLE if is_unusable else wording.IN_SHADOW
    if site.region is not None and estimate.status == "collecting":
        # With so few sites, the track may as well have begun inside.
        return wording.STATUSES["collecting"]
    if site.region is not None and aim_of(estimate.target).team_names_regions:
        return _stretch_label(site.depth_mm, estimate)
    if site.region == "before" and estimate.stn_entry_mm is None:
        # "Before" would promise a nucleus that this track may miss.
        is_possible_elsewhere = is_stn_possible(estimate) and not _may_be_stn(site, estimate)
        return wording.INCONCLUSIVE if is_possible_elsewhere else wording.status_text(estimate)
    if site.region is not None:
        return wording.REGIONS[site.region]
    if site.flags and site.flags != ("short",):
        return wording.UNUSABLE
    return wording.STATUSES["collecting"] if estimate.status == "collecting" else wording.NO_READING


def possible_stn_mm(estimate: Estimate) -> tuple[float, float] | None:
    """Return the top and the bottom of a track's possible STN, if it has that caveat."""
    probability_at_mm = {
        site.depth_mm: site.stn_probability
        for site in estimate.sites
        if site.stn_probability is not None
    }
    if not is_stn_possible(estimate) or not probability_at_mm:
        return None
    return possible_span_mm(probability_at_mm)


def _may_be_stn(site: Reading | SiteEstimate, estimate: Estimate) -> bool:
    """Return whether the usable site nearest to this one lies in the track's possible STN."""
    if (span_mm := possible_stn_mm(estimate)) is None:
        return False
    usable_mm = [other.depth_mm for other in estimate.sites if other.stn_probability is not None]
    nearest_mm = min(usable_mm, key=lambda mm: abs(mm - site.depth_mm))
    top_mm, bottom_mm = span_mm
    return bottom_mm <= nearest_mm <= top_mm


def _stretch_label(depth_mm: float, estimate: Estimate) -> str:
    """Return the team's name for the tissue at a depth, or else the number of its stretch.

    A region that is still open gives no name: the tip may have left it some sites ago.
    """
    for region in team_regions(estimate):
        if region.end != "open" and region.bottom_mm < depth_mm <= region.top_mm:
            return region.name
    return f"Stretch {stretch_number(estimate, depth_mm)}"


def _flags_or_nrms(site: Reading | SiteEstimate) -> str:
    if site.flags:
        return wording.flags_text(site.flags)
    return "" if site.nrms is None else f"NRMS {site.nrms:.1f}"


def _sentence(text: str) -> str:
    return text[:1].upper() + text[1:] + ("" if text.endswith((".", "?", "!")) else ".")
