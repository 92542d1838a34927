"""The detector: all tracks of one trajectory."""

from collections.abc import Mapping

import numpy as np

from stnlive.detection.cue import CueTracker
from stnlive.detection.draft import EstimateDraft
from stnlive.detection.inputs import with_empty_inputs_marked
from stnlive.detection.outside.host import Patience
from stnlive.detection.registry import OWN_SEGMENTERS, segmenter_of
from stnlive.detection.reversals import after_showing
from stnlive.detection.suggestion import suggest
from stnlive.detection.track import ProvisionalResult, TrackDetector
from stnlive.protocol.acquisition import Electrode, TrajectoryStart
from stnlive.protocol.annotation import Annotation, Setup
from stnlive.protocol.annotation_store import of_track
from stnlive.protocol.codec import Fields
from stnlive.protocol.detection import PAPER_LITERAL, DetectorConfig
from stnlive.protocol.estimate import Cue, Estimate, SiteLfp, Trace
from stnlive.protocol.packing import SiteFacts
from stnlive.protocol.work import ShownHistory
from stnlive.workers.features.summary import MODULATION_BINS, Features, SiteSummary
from stnlive.workers.jit import progress_shown
from stnlive.workers.scattering.paths import PATHS


class Detector:
    """The tracks of one trajectory. Estimates follow from the sites added and not left out."""

    def __init__(
        self, start: TrajectoryStart, config: DetectorConfig, patience: Patience | None = None
    ) -> None:
        segmenter = segmenter_of(config, patience)
        self._tracks = {
            e.id: TrackDetector(
                start.trajectory, e.name, config, start.unit, start.targets, segmenter
            )
            for e in start.electrodes
        }
        self._names = {e.id: e.name for e in start.electrodes}
        self._cues = CueTracker(list(self._names.values()))
        self._compared: dict[bool, list[Estimate]] = {}
        """The present results of `_compare`, by whether they are final."""

    def annotate(self, annotations: tuple[Annotation, ...], setup: Setup) -> None:
        """Take all that the team has said of the trajectory."""
        self._compared = {}
        for electrode_id, name in self._names.items():
            of_this_track = of_track(annotations, name)
            is_asleep = setup.anaesthesia == "asleep"
            track = self._tracks[electrode_id]
            track.annotate(of_this_track, is_asleep, setup.target, setup.macro_offset_mm)

    def add_site(self, depth_mm: float, summaries: Mapping[int, SiteSummary]) -> None:
        """Add a site's summaries, by electrode id. Its electrodes may come in several calls."""
        self._cues = CueTracker(list(self._names.values()))
        self._compared = {}
        for electrode_id, summary in summaries.items():
            self._tracks[electrode_id].add(depth_mm, summary)

    def add_lfp(self, electrode_id: int, lfp: tuple[SiteLfp, ...]) -> None:
        """Give an electrode's last added site its field potentials. Its head stays as it is."""
        self._tracks[electrode_id].add_lfp(lfp)

    def prepare(self, electrode_id: int) -> None:
        """Work out one track's part of `heads`, which need not wait for the other tracks."""
        self._tracks[electrode_id].head()

    def heads(self, final: bool) -> list[Estimate]:
        """Return each track's estimate with no sites, and do none of the work for pictures."""
        if final not in self._compared:
            self._compared[final] = self._compare(final)
        return self._compared[final]

    def _compare(self, final: bool) -> list[Estimate]:
        heads = with_empty_inputs_marked([track.head(final) for track in self._tracks.values()])
        compared = {"suggestion": suggest(heads), "sites": ()}
        return [head.model_copy(update=compared) for head in heads]

    def history_after(self, history: ShownHistory) -> ShownHistory:
        """Return the trajectory's history once the present heads have been shown."""
        return after_showing(history, (track.head() for track in self._tracks.values()))

    def drafts(self, final: bool) -> list[EstimateDraft]:
        """Return each track's head with its sites, ready to pack."""
        return [
            EstimateDraft(head, track.sites())
            for head, track in zip(self.heads(final), self._tracks.values(), strict=True)
        ]

    def site_facts(self) -> list[list[SiteFacts]]:
        """Return the facts alone of each track's sites, in the order of `drafts`."""
        return [track.site_facts() for track in self._tracks.values()]

    def estimates(self, final: bool = False) -> tuple[Estimate, ...]:
        """Return each track's estimate."""
        return tuple(draft.validated() for draft in self.drafts(final))

    @property
    def cue(self) -> Cue | None:
        """The latest advice on the open site."""
        return self._cues.cue

    def provisional(
        self, electrode_id: int, depth_mm: float, summary: SiteSummary, second: int = 0
    ) -> ProvisionalResult:
        """Return how one electrode's open site would be read if it ended at this second of it."""
        result = self._tracks[electrode_id].provisional(depth_mm, summary)
        self._cues.add(self._names[electrode_id], second, summary, result.need)
        return result


def stated_at_start(start: TrajectoryStart) -> Fields:
    """Return the fields of a `TrajectoryState` that its start settles, live and offline alike."""
    return {
        "case_id": start.case_id,
        "trajectory": start.trajectory,
        "stated_macro_offset_mm": start.macro_offset_mm,
        "purpose": start.purpose,
        "reading_at_target_mm": start.reading_at_target_mm,
    }


def warm_up(chosen_method: str = PAPER_LITERAL) -> None:
    """Run the methods once, so that no code is first loaded or compiled in surgery.

    `paper-literal` alone needs SciPy, and so is left out if the service has another method.
    """
    electrodes = (Electrode(id=1, name="a"), Electrode(id=2, name="b"))
    start = TrajectoryStart(case_id="-", trajectory="-", rate_hz=44_000, electrodes=electrodes)
    methods = [name for name in OWN_SEGMENTERS if name != PAPER_LITERAL or name == chosen_method]
    rng = np.random.default_rng(0)
    summaries = [_made_up(rms_uv, rng) for rms_uv in [1.0] * 8 + [3.0] * 8 + [1.0] * 4]
    with progress_shown("the detector"):
        for method in methods:
            detector = Detector(start, DetectorConfig(method=method))
            for step, summary in enumerate(summaries):
                detector.add_site(7.0 - step / 2, {1: summary, 2: summary})
            detector.estimates()


def _made_up(rms_uv: float, rng: np.random.Generator) -> SiteSummary:
    paths = rng.normal(np.log(rms_uv), 0.01, len(PATHS)).astype(np.float32)
    precision = np.eye(len(PATHS), dtype=np.float32)
    modulation = np.ones(MODULATION_BINS, np.float32)
    trace = Trace(seconds=0, low_uv=(), high_uv=(), used=())
    return SiteSummary(4, (), trace, Features(4, rms_uv, paths, precision, modulation))
