"""Runs twelve ragged cases in shadow through the page, and checks the verdict on them.

STNLIVE_TEST_DATA=DIR python -m benchmarks.shadow_study OUT [--cases N]

The signal is spliced, in the geometry that clinicians labelled in real surgeries. Their borders are
the team's marks. The service is killed in one descent, and gets other settings half-way. The first
page's figures are then worked out again, with none of the study's code. The descents are played at
full speed, so the restart takes most of their time.
"""

import argparse
import json
import re
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
from playwright.sync_api import Page, expect

from benchmarks.data import RATE_HZ
from benchmarks.labelled.clinic import clinic_track
from benchmarks.labelled.material import PARTS, labelled_geometry, material
from stnlive import journal
from stnlive.protocol.acquisition import Electrode
from stnlive.protocol.published import TrajectoryState
from stnlive.protocol.source import Source
from stnlive.recordings.trajectory import Site, Stretch, Trajectory, events
from stnlive.simulators.patient.synthesis import UV_PER_COUNT, quantise
from tests.support.browser import chromium, open_menu, press, tap, watched_page
from tests.support.service import TIMEOUT_S, Service, wait_for

SITE_S = 1.5
KILLED_IN, SETTINGS_CHANGE_AT = 2, 6
"""The cases, counted from 0, in which the service is killed, and that begins its new settings."""
OTHER_SETTINGS = {"priors": {"entry_mm": 3.0}, "lead": {"shift_mm": 0.5}}
VIEWPORT = {"width": 1366, "height": 768}
PROPOSAL = re.compile(
    r"(No depth is proposed)|(?:([\d.]+) mm above|at) the (?:STN exit|deep)[^(]*\((.*?) mm\)"
)
"""The page's reason for a depth by stnlive's borders, with any shift and the landmark's depth."""
Borders = tuple[float | None, float | None]


@dataclass(frozen=True)
class Side:
    """One descent, with all that the team enters and all that it is shown after the reveal."""

    patient: int
    trajectory: Trajectory
    marks: dict[str, Borders]
    lead_track: str
    lead_mm: float
    proposed_mm: float | None = None
    states: Sequence[TrajectoryState] = ()


def sides(count: int) -> Iterator[Side]:
    """Yield one side of each patient, with two tracks that share their depths."""
    rng = np.random.default_rng(0)
    patient = 0
    for part in PARTS[::-1]:
        for _, of_patient in groupby(labelled_geometry(part), lambda rows: rows[0]["patient"]):
            first, *others = of_patient
            alike = [rows for rows in others if _stops(rows) == _stops(first)][:1]
            if patient < count and any(row["in_stn"] == "1" for row in first) and alike:
                made = [clinic_track(rng, rows, True, material(part)) for rows in (first, *alike)]
                names = [rows[0]["electrode"].capitalize() for rows in (first, *alike)]
                yield _side(patient, names, made, rng)
                patient += 1


def _stops(rows: list[dict[str, str]]) -> list[tuple[str, str]]:
    return [(row["side"], row["depth_mm"]) for row in rows]


def _side(patient: int, names: list[str], made: list[Any], rng: np.random.Generator) -> Side:
    electrodes = tuple(Electrode(id=number, name=name) for number, name in enumerate(names, 1))
    stops = []
    for at_depth in zip(*(sites for sites, _ in made), strict=True):
        runs = [
            Stretch(number, quantise(x[: round(SITE_S * RATE_HZ)], 1.0), UV_PER_COUNT)
            for number, (_, x) in enumerate(at_depth, 1)
        ]
        stops.append(Site(at_depth[0][0], runs.copy))
    marks = {name: (found[0], found[2]) for name, (_, found) in zip(names, made, strict=True)}
    bottoms_mm = {n: stops[-1].depth_mm if end is None else end for n, (_, end) in marks.items()}
    lengths_mm = {n: top - bottoms_mm[n] for n, (top, _) in marks.items() if top is not None}
    # The team implants its longest STN, about at the exit.
    track = max(lengths_mm, key=lambda name: (lengths_mm[name], name == "Central"))
    lead_mm = bottoms_mm[track] + float(rng.choice([0, 0.5, 1]))
    return Side(patient, Trajectory("LT1", RATE_HZ, electrodes, stops), marks, track, lead_mm)


def descend(service: Service, page: Page, side: Side) -> float:
    """Play a side to the service, and return the seconds for which that was killed."""
    case_id = f"patient-{side.patient}"
    played = list(events(side.trajectory, case_id))
    down_s = 0.0
    with Source(service.link, kind="replay") as source:
        for number, event in enumerate(played):
            source.send(event)
            if side.patient == KILLED_IN and number == len(played) // 2:
                assert source.drain(TIMEOUT_S)
                killed_at = time.monotonic()
                service.kill()
                service.start("--shadow")
                down_s = time.monotonic() - killed_at
        assert source.drain(10 * TIMEOUT_S)
    with service.client() as client:
        final = wait_for(
            client,
            TrajectoryState,
            lambda state: state.case_id == case_id and state.estimates[0].final,
            10 * TIMEOUT_S,
        )
    assert all(e.stn_entry_mm is None and e.suggestion is None for e in final.estimates)
    expect(page.locator("#mode")).to_contain_text("In shadow")
    expect(page.locator("#columns .column.final")).to_have_count(len(side.marks))
    return down_s


def saved(page: Page, text: str) -> None:
    """Wait until a write is confirmed, and go on past any form or question on the way."""
    done = page.locator("#notice").get_by_text(text)
    go_on = page.locator("#prompt .danger")
    form = page.locator("#panel").get_by_role("button", name="Save, ")
    for step in (form, go_on):
        expect(done.or_(go_on).or_(step).first).to_be_visible()
        if step.is_visible():
            step.dispatch_event("click")
    expect(done.first).to_be_visible()


def mark_no_stn(page: Page, track: str) -> None:
    press(page, "Annotations")
    page.get_by_role("button", name="+ Team: no STN").click()
    page.get_by_role("radio", name=track).check()
    saved(page, f"Team: no STN, {track}")
    page.keyboard.press("Escape")


def operate(page: Page, side: Side) -> float | None:
    """Mark the borders, save the lead, reveal the side, and return the depth that is proposed."""
    depths_mm = [site.depth_mm for site in side.trajectory.sites]
    page.get_by_role("button", name="Dismiss").evaluate_all(
        "(all) => all.forEach((b) => b.click())"
    )
    traces = page.locator('[data-tool="Traces"]')
    if traces.get_attribute("aria-pressed") != "true":
        traces.click()
    for column, (name, borders_mm) in enumerate(side.marks.items()):
        rows = page.locator("#columns .column").nth(column).locator(".stack .row")
        if borders_mm[0] is None:
            mark_no_stn(page, name)
        for tool, depth_mm in zip(("Entry", "Exit"), borders_mm, strict=True):
            if depth_mm is not None:
                rows.nth(depths_mm.index(depth_mm)).dispatch_event("click")
                page.locator(f'#buttons [data-tool="{tool}"]').dispatch_event("click")
                saved(page, f"Team's STN {tool.lower()}, {name}")
    choose_lead(page, side)
    page.get_by_label("bottom edge").fill(f"{side.lead_mm:g}")
    tap(page, "Save as implanted lead")
    saved(page, "Implanted lead")
    page.keyboard.press("Escape")
    open_menu(page)
    tap(page, "Reveal")
    page.locator("#prompt .danger").click()
    expect(page.locator("#mode")).to_contain_text("revealed")
    choose_lead(page, side)
    page.get_by_label("Borders").select_option(index=0)
    reason = page.locator("#panel .reason").first
    expect(reason).to_contain_text(PROPOSAL)
    proposal = PROPOSAL.search(reason.inner_text().replace("−", "-"))
    page.keyboard.press("Escape")
    assert proposal
    return None if proposal[3] is None else float(proposal[3]) + float(proposal[2] or 0)


def choose_lead(page: Page, side: Side) -> None:
    press(page, "Lead")
    page.locator("#panel").get_by_label("Track", exact=True).select_option(label=side.lead_track)
    page.locator("#panel").get_by_label("Lead", exact=True).select_option("medtronic-3389")


def run_cases(out: Path, count: int) -> tuple[list[Side], float]:
    done = []
    down_s = 0.0
    with (
        Service(out, start=False) as service,
        chromium() as browser,
        watched_page(browser, VIEWPORT) as page,
    ):
        service.start("--shadow")
        page.goto(f"{service.url}#record")
        for side in sides(count):
            if side.patient == SETTINGS_CHANGE_AT:
                service.stop()
                service.configure(**OTHER_SETTINGS)
                service.start("--shadow")
            try:
                down_s += descend(service, page, side)
                proposed_mm = operate(page, side)
            finally:
                page.screenshot(path=out / "page.png")
            shown = journal.read_shown(service.journals()[-1])
            states = [state for state in shown if isinstance(state, TrajectoryState)]
            done.append(replace(side, proposed_mm=proposed_mm, states=states))
            print(f"case {len(done)}: {side.marks}, lead {side.lead_track}", file=sys.stderr)
        service.stop()
    return done, down_s


def by_hand(done: Sequence[Side]) -> dict[str, Any]:
    """Return the first page's figures, from the marks as entered and the states as stored."""
    last = [side.states[-1].estimates for side in done]
    suggested = [
        estimates[0].suggestion and estimates[0].suggestion.electrode for estimates in last
    ]
    proposed = [side for side in done if side.proposed_mm is not None]
    figures: dict[str, Any] = {
        "suggested": statistics.fmean(
            s.lead_track == n for s, n in zip(done, suggested, strict=True)
        ),
        "central": statistics.fmean(side.lead_track == "Central" for side in done),
        "depth": statistics.fmean(abs((side.proposed_mm or 0) - side.lead_mm) for side in proposed),
        "usual depth": statistics.fmean(
            abs(side.lead_mm - statistics.median(o.lead_mm for o in done if o is not side))
            for side in proposed
        ),
    }
    worst_mm: dict[int, float] = {}
    for index, kind in enumerate(("stn_entry", "stn_exit")):
        marked = [
            (side, column, borders_mm[index])
            for side in done
            for column, borders_mm in enumerate(side.marks.values())
            if borders_mm[index] is not None
        ]
        errors_mm, constant_mm, delays_mm = [], [], []
        for side, column, mark_mm in marked:
            assert mark_mm is not None
            course = [state.estimates[column] for state in side.states]
            found_mm = [getattr(estimate, f"{kind}_mm") for estimate in course]
            errors_mm.append(4 if found_mm[-1] is None else abs(found_mm[-1] - mark_mm))
            worst_mm[side.patient] = max(worst_mm.get(side.patient, 0), errors_mm[-1])
            others_mm = [mm for other, _, mm in marked if other is not side and mm is not None]
            constant_mm.append(abs(statistics.median(others_mm) - mark_mm))
            wrong = [n for n, mm in enumerate(found_mm) if mm is None or abs(mm - mark_mm) > 0.5]
            if wrong[-1] + 1 < len(course):
                tip_mm = min(site.depth_mm for site in course[wrong[-1] + 1].sites)
                delays_mm.append(max(mark_mm - tip_mm, 0))
        figures[f"{kind} error"] = statistics.fmean(errors_mm)
        figures[f"{kind} constant"] = statistics.fmean(constant_mm)
        figures[f"{kind} right for good"] = len(delays_mm)
        figures[f"{kind} delay"] = statistics.median(delays_mm) if delays_mm else None
    return figures | {"worst": sorted(worst_mm.values(), reverse=True)[:3]}


def as_reported(verdict: dict[str, Any]) -> dict[str, Any]:
    """Return the same figures from `evaluate --json`."""
    leads = verdict["leads"]
    figures = {
        "suggested": leads["track"]["ours"]["value"],
        "central": leads["track"]["baseline"]["value"],
        "depth": leads["depth_mm"]["ours"]["value"],
        "usual depth": leads["depth_mm"]["baseline"]["value"],
    }
    for kind in ("stn_entry", "stn_exit"):
        figures[f"{kind} error"] = verdict["borders_mm"][kind]["ours"]["value"]
        figures[f"{kind} constant"] = verdict["borders_mm"][kind]["baseline"]["value"]
        figures[f"{kind} right for good"] = verdict["timing"][kind]["right"]["count"]
        figures[f"{kind} delay"] = verdict["timing"][kind]["median_mm"]
    return figures | {"worst": [case["error_mm"] for case in verdict["worst"]]}


def main() -> int:
    parser = argparse.ArgumentParser(
        "python -m benchmarks.shadow_study", description=__doc__.splitlines()[0]
    )
    parser.add_argument(
        "out", type=Path, metavar="OUT", help="a new folder for journals and report"
    )
    parser.add_argument("--cases", type=int, default=12)
    args = parser.parse_args()
    args.out.mkdir()
    done, down_s = run_cases(args.out.resolve(), args.cases)
    command = (
        "-m",
        "stnlive",
        "evaluate",
        args.out / "data",
        "--json",
        "--report",
        args.out / "study.html",
    )
    printed = subprocess.run([sys.executable, *command], stdout=subprocess.PIPE, check=True).stdout
    verdict = json.loads(printed.splitlines()[0])["verdict"]
    ours, reported = by_hand(done), as_reported(verdict)
    differing = []
    for name, value in ours.items():
        print(f"{name:<28}by hand {value!s:<24}reported {reported[name]}")
        if value != reported[name] and not np.allclose(value, reported[name]):
            differing.append(name)
    print(f"Live: {100 * verdict['live_share']:.1f} %. The service was down for {down_s:.0f} s")
    print(f"These differ: {', '.join(differing)}" if differing else "All figures agree")
    return int(bool(differing))


if __name__ == "__main__":
    sys.exit(main())
