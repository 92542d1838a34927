"""Playbacks and studies made to order, with no signal behind them."""

from stnlive.protocol.estimate import Estimate
from stnlive.study.evaluation.playback import Playback, ShownEstimate
from stnlive.study.evaluation.study import Outcome, Study
from stnlive.study.labels.track import LabelledTrack


def playback(entry_mm=None, dlor_mm=None, exit_mm=None, shown=(), **fields):
    """`shown` has the depth, the entry and perhaps the exit that stood after each site."""
    names = {"trajectory": "", "electrode": "", "method": "", "status": "no_stn", "final": True}
    found = {"stn_entry_mm": entry_mm, "dlor_exit_mm": dlor_mm, "stn_exit_mm": exit_mm}
    return Playback(tuple(_shown(*site) for site in shown), Estimate(**names | found | fields))


def _shown(depth_mm, entry_mm, exit_mm=None):
    if entry_mm is None:
        return ShownEstimate(depth_mm, "no_stn", None, None)
    return ShownEstimate(depth_mm, "in_stn" if exit_mm is None else "past_stn", entry_mm, exit_mm)


def studied(patient, truth, played, betas=None, shapes=(("a site",),), **labels):
    """Return one track of a study, on which the adaptive method showed `played`."""
    track = LabelledTrack(f"a track of {patient}", truth, None, patient, **labels)
    depths_mm = tuple(range(5, -5, -1))
    return track, Outcome({"adaptive": played}, depths_mm, shapes, "", betas or {"Central": {}})


def study_of(*tracks):
    return Study(list(tracks), unread=[], copies=0)
