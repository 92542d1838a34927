"""Trajectories made by hand that fill a screen: long ranges, doubt, marks and field potentials."""

import numpy as np

from stnlive.protocol.annotation import BORDER_KINDS, Annotation, Setup
from stnlive.protocol.estimate import ENVELOPE_HZ, Caveat, Suggestion, Uncertainty
from stnlive.protocol.published import CaseHealth, Position, SiteTrace
from stnlive.settings.leads import LeadSettings
from tests.support import shown
from tests.support.lfp import shown_lfp

NAMES = ("Central", "Anterior", "Posterior", "Medial", "Lateral")
LEADS = LeadSettings(model="medtronic-b33005")
DEPTHS_MM = np.arange(10, -4, -0.5).tolist()
TIP_MM = -4.0
NO_BORDERS = dict.fromkeys(f"{kind}_{part}" for kind in BORDER_KINDS for part in ("mm", "interval"))


def _sites(region_at, probability_at):
    rng = np.random.default_rng(0)
    return tuple(
        shown.site(
            mm,
            index,
            region_at(mm),
            nrms=round((2.6 if 4 >= mm > -1.5 else 1.0) + 0.3 * rng.random(), 2),
            envelope_db=tuple(rng.normal(1, 2, len(ENVELOPE_HZ)).round(1).tolist()),
            phi=(mm / 2, rng.normal()),
            spike_rate_hz=40.0,
            interval_cv=0.9,
            stn_probability=probability_at(mm),
            lfp=(shown_lfp("micro", mm, 90), shown_lfp("macro", mm + 3, 9)),
        )
        for index, mm in enumerate(DEPTHS_MM)
    )


def _region(mm):
    return "before" if mm > 4 else "dlor" if mm > 1 else "vmnr" if mm > -1.5 else "after"


def crossed(**changes):
    """An STN from +4 to -1.5 mm. Its entry is known to 1 mm, and its exit to 1.5 mm."""
    changed = shown.pallidal()
    fields = {
        "sites": _sites(_region, lambda mm: float(np.clip(min(5 - mm, mm + 2.25) / 1.5, 0, 1))),
        "stn_entry_mm": 4.0,
        "dlor_exit_mm": 1.0,
        "stn_exit_mm": -1.5,
        "stn_entry_interval": Uncertainty(top_mm=4.5, bottom_mm=3.5, confidence="high"),
        "dlor_exit_interval": Uncertainty(top_mm=2.0, bottom_mm=0.5, confidence="medium"),
        "stn_exit_interval": Uncertainty(top_mm=-0.5, bottom_mm=-2.0, confidence="medium"),
        "changes": changed.changes,
        "stretches": changed.stretches,
    }
    return shown.estimate(**fields | changes)


def vague(**changes):
    """The same, with an entry anywhere from +6 to +1 mm."""
    interval = Uncertainty(top_mm=6.0, bottom_mm=1.0, confidence="low")
    return crossed(stn_entry_interval=interval, **changes)


def possible(**changes):
    """No STN is shown, but one may lie from +3 to 0 mm."""
    fields = {
        "status": "no_stn",
        "sites": _sites(lambda _: "before", lambda mm: 0.3 if 3 >= mm >= 0 else 0.02),
        "caveats": (Caveat(code="possible_stn", text="An STN may lie from +3.0 to 0.0 mm"),),
    }
    return shown.estimate(**NO_BORDERS | fields | changes)


def marks(*kinds):
    """The team's annotations of Central. All but the entry crowd around its exit."""
    depths_mm = {"stn_entry": 3.5, "stn_exit": -1.0, "note": -1.0, "response": -1.0, "lead": -1.0}
    more = {"note": {"text": "a"}, "lead": {"lead": LEADS.default(), "lead_model": LEADS.model}}
    return tuple(
        Annotation(
            kind=kind, id=kind, electrode="Central", depth_mm=depths_mm[kind], **more.get(kind, {})
        )
        for kind in kinds
    )


def stn_tracks(count):
    best = Suggestion(
        electrode="Central",
        longest_stn="Central",
        longest_dlor="Central",
        reason="Longest DLOR and longest STN: STN 5.5 mm, DLOR 3.0 mm.",
    )
    marked = marks("stn_entry", "stn_exit", "note", "response", "lead")
    makers = (
        lambda **fields: crossed(annotations=marked, **fields),
        vague,
        possible,
        crossed,
        vague,
    )
    suggestion = best if count > 1 else None
    return [
        make(electrode=name, suggestion=suggestion)
        for make, name in zip(makers, NAMES[:count], strict=False)
    ]


def pallidal_tracks(count):
    sites = _sites(lambda _: "before", lambda _: None)
    named = shown.region("Striatum", 9, 6), shown.region("GPi", 6, 0), *marks("note", "lead")
    return [
        shown.pallidal(electrode=name, sites=sites, annotations=named if name == "Central" else ())
        for name in NAMES[:count]
    ]


def descent(tracks, case_id, shadow=False, **changes):
    """All messages of a left side whose tip is being recorded just below its last site."""
    case = CaseHealth(case_id=case_id, number=12, source_kind="synthetic", shadow=shadow)
    setup = Setup(side="left", ben_gun="+", macro_offset_mm=3.0)
    last = len(DEPTHS_MM) - 1
    of_tracks = [
        (
            SiteTrace(
                case_id=case_id, descent=1, electrode=track.electrode, index=last, trace=shown.TRACE
            ),
            shown.reading(
                case_id=case_id,
                electrode=track.electrode,
                index=last + 1,
                depth_mm=TIP_MM,
                region=track.sites[-1].region,
            ),
        )
        for track in tracks
    ]
    return [
        shown.state(*tracks, **{"case_id": case_id, "setup": setup} | changes),
        Position(depth_mm=TIP_MM, moving=False),
        *(message for messages in of_tracks for message in messages),
        shown.health(case=case),
    ]


def withheld(track):
    """A track as it is published in shadow."""
    unknown = dict.fromkeys(("region", "psi", "phi", "stn_probability"))
    sites = tuple(site.model_copy(update=unknown) for site in track.sites)
    findings = {"changes": (), "stretches": (), "caveats": (), "suggestion": None}
    return track.model_copy(
        update=NO_BORDERS | findings | {"status": "collecting", "sites": sites, "in_shadow": True}
    )
