"""A PC that lacks the vendor's SDK or its packet driver is told which, and never the other."""

import ctypes

import pytest

from stnlive.core.errors import StnliveError
from stnlive.sources.neuro_omega import sdk

VERDICTS = {
    "no SDK": "SDK is missing",
    "no Npcap": "Npcap is missing",
    "wrong mode": 'Npcap lacks its "WinPcap API-compatible Mode"',
    "32-bit": "not a 64-bit DLL",
    "other": "SDK lacks something else",
}


@pytest.mark.parametrize(
    ("library", "npcap", "expected"),
    [
        (None, None, {"no SDK", "no Npcap"}),
        (None, "native", {"no SDK", "wrong mode"}),
        (None, "compatible", {"no SDK"}),
        ("64-bit", None, {"no Npcap"}),
        ("64-bit", "native", {"wrong mode"}),
        ("64-bit", "compatible", {"other"}),
        ("32-bit", "compatible", {"32-bit"}),
        ("32-bit", None, {"32-bit", "no Npcap"}),
    ],
)
def test_exactly_what_is_missing_is_named(tmp_path, monkeypatch, library, npcap, expected):
    path = tmp_path / "NeuroOmega_x64.dll"
    if library:
        path.touch()
    if npcap:
        (tmp_path / "System32/Npcap").mkdir(parents=True)
        (tmp_path / "System32/Npcap/wpcap.dll").touch()

    def load_as_windows(name):
        if name == "wpcap.dll" and npcap == "compatible":
            return
        error = OSError("Could not find module (or one of its dependencies)")
        error.winerror = 193 if name != "wpcap.dll" and library == "32-bit" else None
        raise error

    monkeypatch.setattr(sdk, "ON_WINDOWS", True)
    monkeypatch.setattr(ctypes, "CDLL", load_as_windows)
    monkeypatch.setenv("SYSTEMROOT", str(tmp_path))
    with pytest.raises(StnliveError) as refusal:
        sdk.bind(path)
    assert {name for name, words in VERDICTS.items() if words in str(refusal.value)} == expected
