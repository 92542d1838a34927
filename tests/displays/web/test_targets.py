"""A surgery aimed at the pallidum, from the choice of the target to its report and export."""

import json
import re

import h5py
import pytest
from playwright.sync_api import expect

from stnlive import journal
from stnlive.cli.main import main
from stnlive.protocol.annotation_store import annotation_stores
from tests.support.browser import TABLETS, aim_at_gpi, look, press, show_view, tap, watched_page
from tests.support.two_sides import TwoSides, pallidal_sides

pytestmark = pytest.mark.slow

STN_WORDS = re.compile(r"\b(STN|DLOR|VMNR|SNr|subthalamic)\b|dlor-", re.IGNORECASE)
NUCLEI = re.compile("GPe|Striatum|Lamina|Optic")


def tap_stretch(page, index, track=0):
    page.locator(".column").nth(track).locator(".stretch").nth(index).click()
    expect(page.locator("#panel h2")).to_contain_text("Name a stretch, left side")


def regions(case):
    said = case.annotation_store(1).annotations()
    return [(a.region, a.electrode, a.depth_mm, a.bottom_mm) for a in said if a.region]


def printed(capsys, *arguments):
    assert main(list(map(str, arguments))) == 0
    return capsys.readouterr().out


def test_a_pallidal_surgery(service, page, tmp_path, capsys):
    page.goto(service.url)
    expect(page.locator("#next-target")).to_contain_text("aims at the STN")
    aim_at_gpi(page)
    look(page, "pallidum-chosen")
    with TwoSides(service, page, sides=pallidal_sides) as case:
        case.arrive(case.left, 3.0)
        central = page.locator(".column").first
        expect(central.locator(".change.main")).to_have_count(3)
        expect(central.locator(".region")).to_contain_text("Stretch 4")
        expect(page.locator("#cue")).to_contain_text("ENOUGH")
        expect(page.locator("#next-target")).to_be_hidden()
        assert not NUCLEI.search(page.locator("body").inner_text())
        look(page, "pallidum-live")

        tap_stretch(page, 1)
        look(page, "pallidum-naming")
        tap(page, "GPe")
        expect(central.locator(".team-region")).to_contain_text("GPe")
        tap_stretch(page, 3)
        tap(page, "GPi")
        expect(central.locator(".team-region.end-open")).to_be_visible()
        expect(central.locator(".region")).to_contain_text("Stretch 4")
        press(page, "Lead")
        expect(page.locator(".reason")).to_contain_text("base of the GPi has not been reached")
        page.keyboard.press("Escape")

        case.drive.finish(one_only=True)
        expect(page.locator("#state")).to_contain_text("FINAL")
        expect(central.locator(".team-region.end-change")).to_be_visible()
        tap_stretch(page, 3)
        press(page, "Lower end up")
        base_mm = float(page.get_by_label("Lower end, mm").input_value())
        tap(page, "Save, left side")
        expect(central.locator(".team-region.end-marked")).to_have_count(2)
        assert regions(case)[1][::3] == ("GPi", base_mm)
        look(page, "pallidum-final")

        press(page, "Lead")
        expect(page.locator(".reason")).to_contain_text("at the base of the team's GPi (")
        expect(page.locator(".levels tr").last).to_contain_text("GPi 1.5")
        look(page, "pallidum-lead")
        tap(page, "Save as implanted lead")
        expect(page.locator("#notice")).to_contain_text("Implanted lead")
        for tool in ("Lead", "Annotations", "Case", "Traces", "Compare"):
            press(page, tool)
            assert not STN_WORDS.search(page.locator("body").inner_text()), tool
        expect(page.locator(".verdict")).to_contain_text("Longest GPi, as the team named it")
        look(page, "pallidum-compare")
        page.keyboard.press("Escape")
        case.drive.finish()
        expect(page.locator("#state")).to_contain_text("FINALRT1 right sideTarget GPi")

    recorded = service.journals()[-1]
    watched = printed(capsys, "watch", "--until-final", "--settings", service.settings)
    assert "Spikes/s" in watched
    planned = printed(capsys, "plan", recorded, "--lead", "3389")
    assert not STN_WORDS.search(watched + planned)
    first_plan = printed(capsys, "plan", recorded, "--lead", "3389", "--json").splitlines()[0]
    assert json.loads(first_plan)["lowest_contact_mm"] == base_mm

    report = printed(capsys, "report", recorded, "--out", tmp_path).splitlines()[0]
    page.goto(f"file://{report}")
    expect(page.locator(".figure").first.locator(".team-region")).to_have_count(2)
    expect(page.locator(".stretches").first).to_contain_text(re.compile(r"\(CV .*GPe"))
    assert not STN_WORDS.search(page.locator("body").inner_text())
    look(page, "pallidum-report")

    export = printed(capsys, "export", recorded, "--out", tmp_path / "nwb").splitlines()[0]
    last = {m.descent: m for m in journal.read_shown(recorded) if hasattr(m, "estimates")}
    shown = [track.model_dump(mode="json") for state in last.values() for track in state.estimates]
    for source in (recorded, export):
        found = [json.loads(n) for n in printed(capsys, "analyze", source, "--json").splitlines()]
        assert {track["target"] for track in found} == {"gpi"}
        assert [track["changes"] for track in found] == [track["changes"] for track in shown]
        assert [a["region"] for a in found[0]["annotations"]] == ["GPe", "GPi", None]
        assert '"target":"gpi"' not in printed(
            capsys, "analyze", source, "--json", "--target", "stn"
        ).replace(" ", "")
    with h5py.File(export) as file:
        assert file["processing/team/regions/bottom_mm"][-1] == base_mm
        assert len(file["processing/stnlive/changes/depth_mm"]) == sum(
            len(track["changes"]) for track in found
        )
        assert file["processing/stnlive/stretches/interval_cv"][1] > 0.5


def test_hurried_hands_on_five_electrodes(service, page, browser):
    page.goto(service.url)
    expect(page.locator("#state")).not_to_contain_text("Connecting")
    aim_at_gpi(page)
    with (
        TwoSides(service, page, 5, pallidal_sides) as case,
        watched_page(browser, TABLETS["wide"]) as tablet,
    ):
        case.arrive(case.left, 8.5)
        tablet.goto(service.url)
        page.keyboard.press("e")
        expect(page.get_by_role("button", name=re.compile("^Entry"))).to_have_count(0)
        press(page, "Name stretch")
        expect(page.locator("#panel")).to_contain_text("Which track?")
        page.keyboard.press("Escape")

        tap_stretch(page, 1, track=1)
        page.get_by_label("Top, mm").press("Enter")
        page.locator(".card").first.click()
        expect(page.locator("#panel")).to_be_hidden()
        assert case.edits() == []

        tap_stretch(page, 1, track=1)
        tap_stretch(tablet, 1, track=1)
        page.get_by_role("button", name=re.compile("^GPe")).dblclick()
        expect(tablet.locator(".team-region")).to_contain_text("GPe")
        tap(tablet, "GPi")
        expect(tablet.locator("#prompt")).to_contain_text("Someone saved Team's region (GPe)")
        assert [said[:2] for said in regions(case)] == [("GPe", "Anterior")]
        assert len(case.edits()) == 1
        look(page, "pallidum-five")


def test_the_stn_has_changes_as_a_second_opinion_and_its_target_can_be_corrected(finished, page):
    show_view(page, "research")
    expect(page.locator(".change-strength").first).to_be_attached()
    expect(page.locator(".change.main, .stretch")).to_have_count(0)
    expect(page.locator("#site")).to_contain_text(re.compile(r"Stretch \dNRMS"))
    look(page, "stn-with-changes")
    press(page, "Case")
    tap(page, "Correct the target, STN")
    page.get_by_role("radio", name="VIM").check()
    tap(page, "Save, right side")
    expect(page.locator("#state")).to_contain_text("Target VIM")
    expect(page.locator(".border")).to_have_count(0)
    stores = annotation_stores(journal.read_edits(finished.service.journals()[-1]))
    assert [stores[descent].setup.target for descent in (1, 2)] == [None, "vim"]
    tap(page, "Undo")
    expect(page.locator(".border").first).to_be_attached()
