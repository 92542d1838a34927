"""The demo's surgery with a made-up team, whose annotations follow the synthetic anatomy."""

import secrets
from collections.abc import Iterator

from stnlive.protocol.acquisition import Event, SiteStart, TrajectoryEnd, TrajectoryStart
from stnlive.protocol.annotation import Annotation, Setup
from stnlive.protocol.changes import Annotate, Change, SetUp
from stnlive.protocol.logbook import first_setup
from stnlive.recordings.trajectory import events
from stnlive.simulators.patient.anatomy import Nucleus
from stnlive.simulators.patient.demo import demo_plans, demo_surgery

MACRO_OFFSET_MM = 3.0


def annotated_surgery(
    seed: int, electrodes: int, case_id: str, chunk_s: float
) -> Iterator[Event | Change]:
    """Yield the events of `demo_surgery`, with annotations of its central tracks among them."""
    plans = demo_plans(seed)
    for trajectory in demo_surgery(seed, electrodes):
        stn = plans[trajectory.name][0].anatomy.stn
        name = trajectory.electrodes[0].name
        assert stn is not None
        for event in events(trajectory, case_id, chunk_s):
            yield event
            said: list[Annotation] = []
            if isinstance(event, TrajectoryStart):
                setup = first_setup(
                    event, Setup(anaesthesia="awake", macro_offset_mm=MACRO_OFFSET_MM)
                )
                yield SetUp(request_id=secrets.token_hex(8), case_id=case_id, setup=setup)
                due = _on_the_way(stn, "right" if setup.side == "left" else "left")
            elif isinstance(event, SiteStart) and due and event.depth_mm <= due[0][0]:
                said = [due.pop(0)[1]]
            elif isinstance(event, TrajectoryEnd):
                said = _afterwards(stn)
            for annotation in said:
                on_track = annotation.model_copy(update={"electrode": name})
                yield Annotate(
                    request_id=secrets.token_hex(8), case_id=case_id, annotation=on_track
                )


def _on_the_way(stn: Nucleus, body_side: str) -> list[tuple[float, Annotation]]:
    response = Annotation(
        kind="response", stimulus="movement", body_side=body_side, body_part="arm"
    )
    return [
        (
            stn.top_mm + 3,
            Annotation(kind="note", text="These annotations are made up for the demo"),
        ),
        (stn.top_mm, Annotation(kind="stn_entry")),
        (stn.top_mm - 1, response),
        (stn.bottom_mm, Annotation(kind="stn_exit")),
    ]


def _afterwards(stn: Nucleus) -> list[Annotation]:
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
    leads = (
        Annotation(kind=kind, depth_mm=edge_mm, lead_model="medtronic-b33005")
        for kind in ("planned_lead", "lead")
    )
    return [*tests, *leads]
