"""The demo's surgery with a made-up team, whose annotations follow the synthetic anatomy."""

import secrets
from collections.abc import Iterator

from stnlive.protocol.acquisition import Event, SiteStart, TrajectoryEnd, TrajectoryStart
from stnlive.protocol.annotation import Annotation, Setup
from stnlive.protocol.annotation_store import first_setup
from stnlive.protocol.detection import STN
from stnlive.protocol.edits import Annotate, Change, SetUp
from stnlive.recordings.trajectory import events
from stnlive.simulators.patient.anatomy import Nucleus
from stnlive.simulators.patient.cases import TrackPlan
from stnlive.simulators.patient.demo import demo_plans, demo_surgery
from stnlive.simulators.patient.field import MACRO_OFFSET_MM
from stnlive.simulators.patient.pallidum import pallidal_plans, pallidal_surgery

Due = list[tuple[float, Annotation]]
"""Planned annotations, each as the depth at which the team makes it and the annotation."""
_NOTE = Annotation(kind="note", text="These annotations are made up for the demo")
_NAMED_LAYERS = {"gpe": "GPe", "gpi": "GPi"}
_NAMED_AFTER_MM = 1.2


def annotated_surgery(
    seed: int, electrodes: int, case_id: str, chunk_s: float, target: str = STN
) -> Iterator[Event | Change]:
    """Yield a surgery's events, with annotations of its central tracks among them.

    Any target but the STN gets the pallidum, whose regions are named only if it was aimed at.
    """
    is_stn = target == STN
    plans = demo_plans(seed) if is_stn else pallidal_plans(seed)
    surgery = demo_surgery if is_stn else pallidal_surgery
    for trajectory in surgery(seed, electrodes):
        plan = plans[trajectory.name][0]
        stn = plan.anatomy.stn
        name = trajectory.electrodes[0].name
        for event in events(trajectory, case_id, chunk_s):
            yield event
            said: list[Annotation] = []
            if isinstance(event, TrajectoryStart):
                setup = first_setup(
                    event, Setup(anaesthesia="awake", macro_offset_mm=MACRO_OFFSET_MM)
                )
                yield SetUp(request_id=secrets.token_hex(8), case_id=case_id, setup=setup)
                due = _in_the_pallidum(plan) if target == "gpi" else []
                if stn is not None:
                    due = _on_the_way(stn, "right" if setup.side == "left" else "left")
            elif isinstance(event, SiteStart) and due and event.depth_mm <= due[0][0]:
                said = [due.pop(0)[1]]
            elif isinstance(event, TrajectoryEnd):
                said = _afterwards(stn) if stn else _leads(plan.anatomy.layers[-1][1])
            for annotation in said:
                on_track = annotation.model_copy(update={"electrode": name})
                yield Annotate(
                    request_id=secrets.token_hex(8), case_id=case_id, annotation=on_track
                )


def _in_the_pallidum(plan: TrackPlan) -> Due:
    def first_past(boundary_mm: float) -> float:
        return max(depth_mm for depth_mm in plan.depths_mm if depth_mm <= boundary_mm)

    due = [(plan.depths_mm[2], _NOTE)]
    for kind, layer in plan.anatomy.layers:
        if kind in _NAMED_LAYERS:
            region = Annotation(
                kind="region",
                region=_NAMED_LAYERS[kind],
                depth_mm=first_past(layer.top_mm),
                bottom_mm=first_past(layer.bottom_mm),
            )
            due.append((layer.bottom_mm - _NAMED_AFTER_MM, region))
    return due


def _on_the_way(stn: Nucleus, body_side: str) -> Due:
    response = Annotation(
        kind="response", stimulus="movement", body_side=body_side, body_part="arm"
    )
    return [
        (stn.top_mm + 3, _NOTE),
        (stn.top_mm, Annotation(kind="stn_entry")),
        (stn.top_mm - 1, response),
        (stn.bottom_mm, Annotation(kind="stn_exit")),
    ]


def _afterwards(stn: Nucleus) -> list[Annotation]:
    """Return the test stimulations and the leads that the team enters after a descent."""
    edge_mm = round(stn.bottom_mm, 1)
    tests = [
        Annotation(
            kind="stimulation",
            depth_mm=round(edge_mm + height_mm - MACRO_OFFSET_MM, 1),
            current_ma=4.0,
            benefit="rigidity",
            benefit_ma=benefit_ma,
            side_effect=side_effect,
            side_effect_ma=side_effect_ma,
        )
        for height_mm, benefit_ma, side_effect, side_effect_ma in (
            (1.0, 2.0, "oculomotor", 2.5),
            (4.5, 1.0, "capsular", 4.0),
        )
    ]
    return [*tests, *_leads(stn)]


def _leads(nucleus: Nucleus) -> list[Annotation]:
    edge_mm = round(nucleus.bottom_mm, 1)
    return [
        Annotation(kind=kind, depth_mm=edge_mm, lead_model="medtronic-b33005")
        for kind in ("planned_lead", "lead")
    ]
