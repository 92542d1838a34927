"""The quick way to decode states gives what the plain way gives."""

import functools
import gc

import pytest
from hypothesis import given
from hypothesis import strategies as st

from stnlive.analysis.offline import SummarisedSite, summarise
from stnlive.detection.detector import Detector
from stnlive.protocol import codec
from stnlive.protocol.annotation import Setup
from stnlive.protocol.client import PUBLISHED
from stnlive.protocol.detection import DetectorConfig
from stnlive.protocol.unpacking import StateDecoder
from tests.support import shown, surgery
from tests.support.packing import packed_state


@functools.cache
def published():
    """The frames of a descent's states. The macro offset is set before the last."""
    detector = Detector(surgery.descent()[0], DetectorConfig())

    def frames():
        tracks = [(draft.head, draft.sites) for draft in detector.drafts(False)]
        return [b"trajectory_state", packed_state(tracks)]

    states = []
    for site in summarise(surgery.descent(), "numba"):
        if isinstance(site, SummarisedSite):
            detector.add_site(site.depth_mm, site.summaries)
            states.append(frames())
    detector.annotate((), Setup(macro_offset_mm=3))
    return [*states, frames()]


def test_earlier_sites_are_decoded_once_until_they_change():
    decoder = StateDecoder()
    states = [decoder.decode(frames) for frames in published()]
    assert states == [codec.decode(frames, PUBLISHED) for frames in published()]
    earlier, later, placed = (state.estimates[0].sites[0].lfp[1] for state in states[-3:])
    assert earlier is later
    assert later.depth_mm is None
    assert placed.depth_mm == pytest.approx(states[-1].estimates[0].sites[0].depth_mm + 3)
    assert gc.isenabled()


def test_a_state_that_was_packed_otherwise_is_decoded_too():
    assert StateDecoder().decode(codec.encode(shown.state())) == shown.state()


def test_another_version_is_refused():
    kind, packed = published()[0]
    with pytest.raises(codec.VersionError):
        StateDecoder().decode([kind, packed.replace(b"version\x01", b"version\x02")])


@given(st.floats(0, 1, exclude_max=True), st.binary(max_size=2))
def test_damage_has_the_outcome_that_it_has_the_plain_way(share, damage):
    def outcome(decode):
        try:
            return decode([kind, packed[:at] + damage + packed[at + 1 :]])
        except codec.MalformedError as error:
            return str(error)

    decoder = StateDecoder()
    decoder.decode(published()[1])
    kind, packed = published()[2]
    at = int(share * len(packed))
    assert outcome(decoder.decode) == outcome(lambda frames: codec.decode(frames, PUBLISHED))
