import pytest

from stnlive.core.errors import StnliveError
from stnlive.settings.bridge import BridgeSettings
from stnlive.simulators.fake_device import Fault
from stnlive.sources.live import check
from tests.support.device import noise_track


@pytest.fixture
def examine(rig):
    def examine(faults=(), settings=None, **behaviour):
        bridge = rig(noise_track([7.5], seconds=6), faults, settings, **behaviour)
        bridge.run(3, lambda: bridge.acquirer.status.state == "recording" or bridge.now_s > 2.5)
        polls = check.listen(bridge.link, bridge.tick)
        return check.examine(bridge.link, polls, BridgeSettings(**(settings or {})))

    return examine


def test_it_shows_channels_rate_rms_and_depth(examine):
    findings = examine()
    assert findings.problems == []
    for line, channel, counts in zip(findings.lines[1:3], ("01", "02"), (10, 20), strict=True):
        *_, rate_hz, rms_uv = line.split()
        assert f"SPK {channel} / " in line
        assert float(rate_hz) == pytest.approx(44_000, rel=0.01)
        assert float(rms_uv) == pytest.approx(counts * 1.9073, rel=0.05)
    assert any(line.startswith("Depth   7.500 mm") for line in findings.lines)


@pytest.mark.parametrize(
    ("arguments", "problem"),
    [
        ({"faults": [Fault("no_drive", 0, -1, 9)]}, "no drive"),
        ({"faults": [Fault("lost", 0, 2, 0.1, 2)]}, "electrode 2: 4400 samples lost"),
        ({"settings": {"electrodes": [1, 3]}}, "electrode 3: not listed"),
        ({"settings": {"rate_hz": 48_000}}, "does not run at rate_hz"),
        ({"jitter_um": 60}, "jitter_mm"),
        ({"stamp_offset_ticks": 44_000}, "out of step with the clock"),
        ({"stamp_offset_ticks": -44_000}, "out of step with the clock"),
    ],
)
def test_it_names_a_problem(examine, arguments, problem):
    (found,) = examine(**arguments).problems
    assert problem in found


def test_an_unused_electrode_is_no_problem(examine):
    findings = examine([Fault("lost", 0, -1, 9, 1)])
    assert findings.problems == []
    assert findings.lines[1].endswith("no signal")


def test_a_pulled_cable_is_an_error(examine):
    with pytest.raises(StnliveError, match="link to the device is down"):
        examine([Fault("cable", 0, 2, 1)])
