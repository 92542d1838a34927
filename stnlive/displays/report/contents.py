"""What a report says: the last state of each trajectory, and how it came about."""

import dataclasses
import logging
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from stnlive import journal
from stnlive.analysis import blind, wording
from stnlive.analysis.wording import outside_mark
from stnlive.analysis.wording.depths import uncorrected_texts
from stnlive.annotations.anonymiser import Anonymiser
from stnlive.core.errors import StnliveError
from stnlive.journal import findings
from stnlive.journal.case_record import CaseRecord, read_case
from stnlive.journal.folder import journal_number
from stnlive.planning.matching import Unplaced, planned_setups
from stnlive.planning.plan_files import FiledPlan
from stnlive.protocol.acquisition import Event, SiteStart, TrajectoryStart
from stnlive.protocol.annotation import Setup
from stnlive.protocol.annotation_store import AnnotationStore, annotation_stores
from stnlive.protocol.detection import DetectorConfig, Priors
from stnlive.protocol.edits import Change, SetUp
from stnlive.protocol.estimate import Trace
from stnlive.protocol.names import named_side, unusual_names
from stnlive.protocol.published import Health, SiteTrace, TrajectoryState
from stnlive.protocol.uptime import Uptime
from stnlive.protocol.validator import RefusedError
from stnlive.recordings.options import ReadOptions
from stnlive.recordings.paths import journal_at, open_events
from stnlive.settings.choices import METHODS

log = logging.getLogger(__name__)


@dataclass
class ReportContents:
    """The estimates, traces and settings that one report shows."""

    origin: str
    settings: dict[str, str]
    """The settings that shape the result, and so no paths, addresses, keys or tokens."""
    states: dict[int, TrajectoryState] = field(default_factory=dict)
    traces: dict[tuple[int, str, int], Trace] = field(default_factory=dict)
    """The traces by trajectory number, electrode and site index."""
    number: int | None = None
    """The number in its journal's name, if that is known."""
    source_kind: str = ""
    study_code: str | None = None
    shadow: bool = False
    uptimes: dict[int, Uptime] = field(default_factory=dict)
    """The live time and the faults of each trajectory, by its number, where they are known."""

    def apply(self, messages: Iterable[TrajectoryState | SiteTrace]) -> None:
        """Keep each trace, and the latest state of each trajectory with what its descent showed."""
        for message in messages:
            if isinstance(message, SiteTrace):
                self.traces[message.descent, message.electrode, message.index] = message.trace
            else:
                earlier = self.states.get(message.descent)
                self.states[message.descent] = findings.following(earlier, message)

    @property
    def rehearsal(self) -> str:
        """The notice that the signal did not come from a patient on the table, if it did not."""
        purposes = (state.purpose for state in self.states.values() if state.purpose)
        return wording.rehearsal_text(next(purposes, None), self.source_kind)

    @property
    def uncorrected(self) -> list[str]:
        """The warnings for trajectories that may share another's wrong reading at target."""
        states = self.states.values()
        return uncorrected_texts([(s.trajectory, s.setup, s.reading_at_target_mm) for s in states])

    def take_facts(self, record: CaseRecord) -> None:
        """Keep what a journal says of its case, however its signal is analysed."""
        self.study_code = record.study_code
        self.shadow = record.shadow
        descents = record.descents.items()
        self.uptimes = {number: descent.uptime for number, descent in descents if descent.uptime}

    @property
    def targets(self) -> list[str]:
        """The nuclei that the trajectories aimed at, each once."""
        return list(dict.fromkeys(state.estimates[0].target for state in self.states.values()))

    @property
    def names(self) -> list[str]:
        """The names of the trajectories and electrodes."""
        tracks = (estimate for state in self.states.values() for estimate in state.estimates)
        return [name for track in tracks for name in (track.trajectory, track.electrode)]

    def take_plans(self, path: Path, plans: Sequence[FiledPlan]) -> None:
        """Give each trajectory its plan from a file. Raises `StnliveError` if they do not fit."""
        unplaced = [Unplaced.of_state(state) for state in self.states.values()]
        for descent, setup in planned_setups(path, unplaced, plans).items():
            self.states[descent] = self.states[descent].model_copy(update={"setup": setup})
        self.origin += " Plans were given in a file for this report."

    def drop_free_text(self, keeps_plans: bool = False) -> None:
        """Leave out all that was typed, since it may name the patient, and their anatomy."""
        self.origin += " Free text is left out."
        if not keeps_plans and any(s.setup and s.setup.plan for s in self.states.values()):
            self.origin += " So are the plans' coordinates, and their drawings."
        if unusual_names(self.names):
            self.origin += " Unusual names of trajectories and electrodes are numbered."
        self.settings.pop("Input: electrodes", None)
        self.study_code = None
        self.uptimes = {number: _without_details(u) for number, u in self.uptimes.items()}
        anonymiser = Anonymiser()
        traces = {}
        for descent, state in self.states.items():
            self.states[descent], electrodes = anonymiser.state_without_text(state, keeps_plans)
            for (own_descent, electrode, index), trace in self.traces.items():
                if own_descent == descent and electrode in electrodes:
                    traces[descent, electrodes[electrode], index] = trace
        self.traces = traces


def as_shown(path: Path) -> ReportContents:
    """Return a journal's case, as the team saw it."""
    header = journal.read_header(path)
    case = ReportContents(
        "From a journal: these are the estimates that the service showed during the surgery.",
        {
            **_analysis(header.method, header.engine, header.features_version),
            **_calibration(_config_of(header)),
            **_priors(header.priors),
        },
        number=journal_number(path) or None,
        source_kind=header.source_kind,
    )
    case.apply(journal.read_shown(path))
    if not case.states:
        raise StnliveError(
            f"{path}: the journal holds no estimate that was shown. Add --method to analyse it"
        )
    case.settings = {"Estimates shown by": _releases(header, case.states.values())} | case.settings
    # An edit is in no state if it was added after closing, or confirmed just before a crash.
    changes = journal.read_edits(path)
    set_up = {change.descent for change in changes if isinstance(change, SetUp)}
    for descent, annotation_store in annotation_stores(changes).items():
        if state := case.states.get(descent):
            setup = (
                annotation_store.setup if descent in set_up else _old_setup(state, annotation_store)
            )
            case.states[descent] = findings.restated(state, annotation_store.annotations(), setup)
    record = read_case(path, with_states=False)
    case.take_facts(record)
    if record.shadow and not record.closed:
        _withhold_unrevealed(case, record)
    case.origin += _exceptions(case.states.values())
    shown = sum(len(state.estimates[0].sites) for state in case.states.values())
    if (unshown := journal.count_sites(path) - shown) > 0:
        note = f"Sites recorded but never shown, and so left out: {unshown}"
        log.warning("%s: %s. Add --method to analyse them too", path, note)
        case.origin += f" {note}."
    return case


def of_display(
    states: dict[int, TrajectoryState],
    traces: dict[tuple[int, str, int], Trace],
    number: int | None,
    source_kind: str,
    health: Health | None = None,
) -> ReportContents:
    """Return the present case, as a display holds it."""
    first = next(iter(states.values())).estimates[0]
    origin = "From the live page: these are the estimates that it showed when this was made."
    origin += _exceptions(states.values())
    settings = {"Method": first.method + outside_mark(first.method)}
    if first.calibration:
        settings["Calibration"] = first.calibration
    case = ReportContents(origin, settings, dict(states), traces, number, source_kind)
    if health is not None and health.case is not None:
        case.study_code = health.case.study_code
        case.shadow = health.case.shadow
        case.uptimes = {uptime.descent: uptime for uptime in health.uptime}
    return case


def analysed(
    path: Path,
    options: ReadOptions,
    config: DetectorConfig,
    engine: str,
    progress: Callable[[int], None],
    setup: Setup | None = None,
) -> ReportContents:
    """Analyse a recording, and return its case. `progress` is given the number of each site."""
    events = open_events(path, options)
    # Imported late: a journal's report needs none of the signal code.
    from stnlive.analysis.offline import analyze_events
    from stnlive.workers.features.summary import FEATURES_VERSION

    case = ReportContents(
        "From recorded signal, analysed for this report: it is not a record of what was shown.",
        _analysis(config.method, engine, FEATURES_VERSION)
        | _calibration(config)
        | _priors(config.priors),
    )
    if found := journal_at(path):
        case.number = journal_number(found) or None
        record = read_case(found, with_states=False)
        case.source_kind = record.header.source_kind
        case.take_facts(record)
    for name, value in dataclasses.asdict(options).items():
        if name == "columns":
            case.settings |= {f"Input: {role} column": heading for role, heading in value.items()}
        elif name == "electrodes" and value:
            case.settings["Input: electrodes"] = ", ".join(value)
        elif name != "target" and value:
            case.settings[f"Input: {name}"] = str(value)

    def observed() -> Iterator[Event | Change]:
        rates_hz, sites = set(), 0
        for event in events:
            if isinstance(event, TrajectoryStart):
                rates_hz.add(event.rate_hz)
                case.settings["Sampling rate"] = ", ".join(f"{hz:g} Hz" for hz in sorted(rates_hz))
            elif isinstance(event, SiteStart):
                progress(sites := sites + 1)
            yield event

    try:
        case.apply(analyze_events(observed(), config, engine, setup=setup, finds_reversals=True))
    except RefusedError as error:
        raise StnliveError(f"{path}: {error}") from None
    if not case.states:
        raise StnliveError(f"{path}: holds no trajectory to report")
    return case


def _old_setup(state: TrajectoryState, store: AnnotationStore) -> Setup | None:
    """Return the setup in a journal from before setups were stored, with any later correction."""
    if not store.shift_mm:
        return state.setup
    setup = state.setup or Setup.model_validate({"side": named_side(state.trajectory)})
    return setup.model_copy(update={"depth_shift_mm": store.shift_mm})


def _withhold_unrevealed(case: ReportContents, record: CaseRecord) -> None:
    """Keep a side in shadow for as long as the team can still mark it."""
    for number, state in case.states.items():
        if number not in record.descents or not record.descents[number].revealed:
            hidden = blind.blind_state(state.model_dump())
            case.states[number] = TrajectoryState.model_validate(hidden)


def _without_details(uptime: Uptime) -> Uptime:
    """Return an uptime without a source's own words, which follow a colon in a cause."""
    faults = tuple(
        fault.model_copy(update={"causes": tuple(c.partition(":")[0] for c in fault.causes)})
        for fault in uptime.faults
    )
    return uptime.model_copy(update={"faults": faults})


def _releases(header: journal.Header, states: Iterable[TrajectoryState]) -> str:
    """Return the release that began a case, and any that went on with one of its descents."""
    later = ((state.as_shown or state).software for state in states)
    versions = dict.fromkeys(filter(None, (header.software, *later)))
    return ", then ".join(f"stnlive {version}" for version in versions)


def _exceptions(states: Iterable[TrajectoryState]) -> str:
    """Return a sentence on the trajectories that were analysed again, if any were."""
    numbers = [str(state.descent) for state in states if state.as_shown is not None]
    if not numbers:
        return ""
    which = "Trajectory" if len(numbers) == 1 else "Trajectories"
    return (
        f" {which} {', '.join(numbers)} also had a new analysis after the descent, which is "
        "headed as such, beside what the descent showed."
    )


def _config_of(header: journal.Header) -> DetectorConfig | None:
    """Return a journal's method with its figures, or None if it is from before calibrations."""
    if header.priors is None or header.weights is None:
        return None
    return DetectorConfig(method=header.method, priors=header.priors, weights=header.weights)


def _calibration(config: DetectorConfig | None) -> dict[str, str]:
    if config is None or config.method != METHODS[0]:
        return {}
    usual = "None. The default weights were fitted on spliced and synthetic tracks"
    return {"Calibration": config.calibration or usual}


def _priors(priors: Priors | None) -> dict[str, str]:
    """Return the priors that a theatre has changed."""
    changed = priors.model_dump(exclude_defaults=True) if priors else {}
    return {f"Prior: {name}": f"{value:g}" for name, value in changed.items()}


def _analysis(method: str, engine: str, features_version: int) -> dict[str, str]:
    return {
        "Method": method + outside_mark(method),
        "Scattering engine": engine,
        "Features version": str(features_version),
    }
