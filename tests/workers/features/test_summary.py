"""A summary's form in bytes."""

from dataclasses import fields, replace

import numpy as np
import pytest

from stnlive.protocol import codec
from stnlive.protocol.estimate import Trace
from stnlive.workers.features.summary import MODULATION_BINS, Features, SiteSummary
from stnlive.workers.scattering.paths import PATHS

FEATURES = Features(
    used_s=3.5,
    rms_uv=12.0,
    paths=np.arange(len(PATHS), dtype=np.float32),
    precision=np.eye(len(PATHS), dtype=np.float32),
    modulation=np.ones(MODULATION_BINS, np.float32),
    spike_rate_hz=40.0,
    interval_cv=0.8,
    mean_paths=np.ones(len(PATHS), np.float32),
)
TRACE = Trace(seconds=4.0, low_uv=(-1.0,), high_uv=(2.0,), used=(True,))
SUMMARY = SiteSummary(4.0, ("gap",), TRACE, FEATURES)


def test_every_field_is_stored_and_comes_back():
    _version, *stored = codec.unpack_value(SUMMARY.to_bytes())
    assert len(stored) == len([field for field in fields(SiteSummary) if field.name != "samples"])
    assert list(stored[3]) == [field.name for field in fields(Features)]
    back = SiteSummary.from_bytes(SUMMARY.to_bytes())
    assert (back.seconds, back.flags, back.trace, back.lfp) == (4.0, ("gap",), TRACE, ())
    np.testing.assert_equal(vars(back.features), vars(FEATURES))


@pytest.mark.parametrize(
    "spoilt",
    [
        {"rms_uv": 0.0},
        {"used_s": -1.0},
        {"spike_rate_hz": None},
        {"interval_cv": float("nan")},
        {"paths": FEATURES.paths[1:]},
        {"modulation": FEATURES.modulation * np.inf},
    ],
    ids=lambda spoilt: next(iter(spoilt)),
)
def test_a_feature_out_of_range_is_refused(spoilt):
    stored = replace(SUMMARY, features=replace(FEATURES, **spoilt)).to_bytes()
    with pytest.raises(ValueError, match="malformed site summary"):
        SiteSummary.from_bytes(stored)
