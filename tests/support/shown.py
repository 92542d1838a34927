"""Published messages made by hand, for testing what shows them."""

from stnlive.displays.view import ServiceView
from stnlive.protocol.annotation import BORDER_KINDS, Annotation
from stnlive.protocol.estimate import (
    ENVELOPE_HZ,
    Estimate,
    SiteEstimate,
    TissueStretch,
    Trace,
    Uncertainty,
)
from stnlive.protocol.published import (
    Health,
    Reading,
    SourceHealth,
    TrajectoryBorders,
    TrajectoryState,
)

TRACE = Trace(seconds=2.0, low_uv=(-20.0, -30.0), high_uv=(25.0, 35.0), used=(True, False))


def site(depth_mm, index, region="before", **changes):
    fields = {
        "seconds": 4.0,
        "used_seconds": 4.0,
        "rms_uv": 7.0,
        "quality": "good",
        "flags": (),
        "nrms": 2.5 if region in ("dlor", "vmnr") else 1.0,
        "psi": (0.1 * index, 0.2, -0.1 * index),
        "envelope_db": (0.0,) * len(ENVELOPE_HZ),
    }
    return SiteEstimate(depth_mm=depth_mm, index=index, region=region, **fields | changes)


def estimate(**changes):
    """A track through the STN, from +2 to -1 mm."""
    regions = ("before", "before", "dlor", "vmnr", "vmnr", "after")
    fields = {
        "trajectory": "LT1",
        "electrode": "Central",
        "method": "adaptive",
        "final": False,
        "status": "past_stn",
        "stn_entry_mm": 2.0,
        "dlor_exit_mm": 1.0,
        "stn_exit_mm": -1.0,
        "stn_entry_interval": Uncertainty(top_mm=3.0, bottom_mm=2.0, confidence="high"),
        "dlor_exit_interval": Uncertainty(top_mm=1.0, bottom_mm=0.0, confidence="low"),
        "stn_exit_interval": Uncertainty(top_mm=-1.0, bottom_mm=-1.0, confidence="medium"),
        "sites": tuple(site(4.0 - index, index, region) for index, region in enumerate(regions)),
    }
    return Estimate(**fields | changes)


def pallidal(**changes):
    """A track aimed at the GPi, from +9 to -2 mm, whose tissue changes at +6 and 0 mm."""
    spans = ((9, 6, 1.0, 1, None), (6, 0, 2.4, 62, 0.6), (0, -2, 1.1, 2, None))
    fields = {
        "target": "gpi",
        "status": "no_stn",
        **dict.fromkeys(f"{kind}_{part}" for kind in BORDER_KINDS for part in ("mm", "interval")),
        "sites": tuple(site(9.0 - index, index) for index in range(12)),
        "changes": [
            {"depth_mm": mm, "strength": 5.5, "interval": {"top_mm": mm + 1, "bottom_mm": mm}}
            for mm in (6, 0)
        ],
        "stretches": [
            TissueStretch(
                top_mm=top, bottom_mm=end, sites=3, nrms=nrms, spike_rate_hz=hz, interval_cv=cv
            )
            for top, end, nrms, hz, cv in spans
        ],
    }
    return estimate(**fields | changes)


def region(name, top_mm, bottom_mm, open_end=False):
    place = {"depth_mm": top_mm, "bottom_mm": bottom_mm, "open_end": open_end}
    return Annotation(
        kind="region", id=f"{name}{top_mm}", electrode="Central", region=name, **place
    )


def state(*estimates, **changes):
    estimates = estimates or (estimate(),)
    fields = {"case_id": "case", "descent": 1, "trajectory": estimates[0].trajectory}
    return TrajectoryState(estimates=estimates, **fields | changes)


def reading(**changes):
    fields = {
        "case_id": "case",
        "descent": 1,
        "electrode": "Central",
        "index": 6,
        "depth_mm": -2.0,
        "seconds": 2.0,
        "rms_uv": 12.0,
        "nrms": 1.8,
        "region": "snr",
        "flags": (),
        "trace": TRACE,
    }
    return Reading(**fields | changes)


def health(source="recording", detail="", **changes):
    fields = {"nodes": (), "lag_s": 0.0, "disk_free_mb": 5e4, "refused": 0, "alarms": ()}
    source = SourceHealth(state=source, kind="replay", detail=detail)
    return Health(source=source, **fields | changes)


def board_of(*messages):
    view = ServiceView()
    for message in messages:
        view.apply(message)
    return view


def borders_before(state):
    """The message that the service publishes ahead of a state."""
    tracks = [track.model_copy(update={"sites": ()}) for track in state.estimates]
    count = len(state.estimates[0].sites)
    return TrajectoryBorders(**vars(state) | {"estimates": tracks, "site_count": count})
