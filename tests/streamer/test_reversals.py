"""What the room was shown is remembered through a crash, and reaches the report."""

import numpy as np

from stnlive.analysis.offline import analyze_events
from stnlive.analysis.wording.reversals import reversal_text
from stnlive.displays.report import contents
from stnlive.protocol.detection import DetectorConfig
from stnlive.protocol.published import TrajectoryState
from stnlive.recordings.trajectory import events
from stnlive.simulators.patient import trajectory_from_levels
from tests.support.descent import Drive
from tests.support.service import wait_for, wait_for_final


def false_start():
    """A short nucleus from +5 mm, which passes for the STN until a long one begins at +1."""
    depths_mm = np.arange(9, -5.1, -0.5)
    is_loud = ((depths_mm <= 5) & (depths_mm > 3)) | ((depths_mm <= 1) & (depths_mm > -4))
    return trajectory_from_levels(depths_mm, np.where(is_loud, 18, 6), rate_hz=12_000, site_s=2)


def state_at(client, depth_mm):
    def has_site(state):
        return depth_mm in [site.depth_mm for site in state.estimates[0].sites]

    return wait_for(client, TrajectoryState, has_site)


def test_an_stn_that_was_withdrawn_before_a_crash_is_still_in_the_report(service):
    service.start()
    with Drive(service.link, [false_start()]) as drive:
        with service.client() as client:
            drive.descend_to(3)
            assert state_at(client, 3.5).estimates[0].stn_entry_mm == 5
            drive.descend_to(2)
            (withdrawn,) = state_at(client, 2.5).reversals
        assert (withdrawn.was.top_mm, withdrawn.now) == (5, None)
        service.kill()
        with service.start().client() as client:
            drive.finish()
            final = wait_for_final(client)
    assert final.estimates[0].stn_entry_mm == 1
    assert final.reversals[0] == withdrawn
    (journal,) = service.journals()
    assert contents.as_shown(journal).states[1].reversals == final.reversals


def test_analysing_a_recording_finds_the_same_reversals_with_or_without_every_state():
    def final(**options):
        *_, state = analyze_events(events(false_start(), "case"), DetectorConfig(), **options)
        return state

    whole = final(every_site=True)
    assert whole == final(finds_reversals=True)
    assert whole.estimates == final().estimates
    assert "It had been from +5.00 to" in reversal_text(whole.reversals[0])
