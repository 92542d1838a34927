"""Field potentials on the page and in the report."""

import pytest
from playwright.sync_api import expect

from stnlive.protocol.published import Position
from tests.support.browser import Display, look
from tests.support.exports import run
from tests.support.lfp import shown_lfp
from tests.support.shown import estimate, health, state

pytestmark = pytest.mark.slow

NOT_PLACED = "the macro offset is not set"


def with_lfp(macro_offset_mm, beta_uv2=90, flagged_mm=(), **overrides):
    def recorded(site):
        macro_mm = None if macro_offset_mm is None else site.depth_mm + macro_offset_mm
        tip = shown_lfp("micro", site.depth_mm, beta_uv2)
        if site.depth_mm in flagged_mm:
            tip = shown_lfp("micro", site.depth_mm, 9_000, 20, ("pulses",))
        lfp = tip, shown_lfp("macro", macro_mm, 9)
        return site.model_copy(update={"lfp": lfp})

    return estimate(sites=tuple(map(recorded, estimate().sites)), **overrides)


def test_they_appear_only_with_signal_and_a_macro_contact_only_at_its_own_depth(page):
    def bottom(contact):
        lane = page.locator(f".lfp-beta .{contact}")
        return lane.evaluate("(path) => path.getBBox().y + path.getBBox().height")

    with Display() as display:
        display.publish(state(), Position(depth_mm=-1.0, moving=False), health())
        page.goto(f"{display.url}#research")
        expect(page.locator("#state")).to_contain_text("LIVE")
        expect(page.locator(".lfp-map, .lfp-beta, .omission")).to_have_count(0)

        display.publish(state(with_lfp(None)))
        expect(page.locator("#legend")).to_contain_text(NOT_PLACED)
        expect(page.locator(".lfp-map.micro, .lfp-beta .micro")).to_have_count(2)
        expect(page.locator(".lfp-map.macro, .lfp-beta .macro")).to_have_count(0)

        raised = []
        for offset_mm in (1, 2):
            display.publish(state(with_lfp(None)))
            expect(page.locator(".lfp-beta .macro")).to_have_count(0)
            display.publish(state(with_lfp(offset_mm)))
            expect(page.locator(".lfp-beta .macro")).to_have_count(1)
            raised.append(bottom("micro") - bottom("macro"))
        assert raised[0] > 10
        assert raised[1] == pytest.approx(2 * raised[0], rel=0.05)
        expect(page.locator("#legend")).not_to_contain_text(NOT_PLACED)
        expect(page.locator(".lfp-map.macro")).to_have_count(1)

        display.publish(state(with_lfp(27)))
        expect(page.locator("#legend")).to_contain_text("above the depth scale at all sites")


def test_a_track_with_less_beta_has_shorter_bars(page):
    with Display() as display:
        display.publish(state(with_lfp(2), with_lfp(2, 30, electrode="Lateral")), health())
        page.goto(f"{display.url}#research")
        bars = page.locator(".lfp-beta .micro")
        expect(bars).to_have_count(2)
        strong, weak = bars.evaluate_all("(paths) => paths.map((path) => path.getBBox().width)")
    assert strong == pytest.approx(3 * weak, rel=0.05)


def test_an_artifact_is_a_cross_and_shortens_no_bar(page):
    spoilt = with_lfp(2, flagged_mm=[estimate().sites[1].depth_mm])
    with Display() as display:
        display.publish(state(with_lfp(2)), health())
        page.goto(f"{display.url}#research")
        bars = page.locator(".lfp-beta .micro")
        width = bars.evaluate("(path) => path.getBBox().width")
        display.publish(state(spoilt))
        crosses = page.locator(".lfp-beta .flagged, .lfp-map .flagged")
        expect(crosses).to_contain_text(["tip not used: heartbeat or other pulses"] * 2)
        assert bars.evaluate("(path) => path.getBBox().width") == width
        look(page, "lfp-flagged")


@pytest.mark.parametrize(
    ("folder", "tracks", "macro_lines"), [("pallidal-track", 1, 1), ("two-electrodes", 2, 0)]
)
def test_real_recordings_show_them_live_and_in_the_report(
    service, page, recordings, tmp_path, folder, tracks, macro_lines
):
    page.goto(f"{service.url}#research")
    assert service.run("replay", recordings / folder, "--speed", "max").process.returncode == 0
    expect(page.locator("#state")).to_contain_text("FINAL")
    expect(page.locator(".lfp-beta .micro")).to_have_count(tracks)
    expect(page.locator(".lfp-beta .macro")).to_have_count(macro_lines)
    expect(page.locator("#legend")).to_contain_text("Macro LFP lies above the depth scale")
    look(page, f"lfp-{folder}")

    run("report", recordings / folder, "--out", tmp_path / "out")
    page.goto(next((tmp_path / "out").glob("*.html")).as_uri())
    for contact in ("micro", "macro"):
        expect(page.locator(f".potentials .lfp-map.{contact} .cells")).to_have_count(tracks)
    page.locator(".potentials").scroll_into_view_if_needed()
    look(page, f"lfp-report-{folder}")
