"""The bridge can only read: the library's other calls are neither looked up nor called."""

import ctypes
import re
from pathlib import Path

import pytest

import stnlive
from stnlive.core.errors import StnliveError
from stnlive.simulators import fake_device
from stnlive.simulators.fake_device import Fault
from stnlive.simulators.fake_device.library import SOURCE
from stnlive.sources.live.console import ConsoleCommand
from stnlive.sources.neuro_omega import sdk
from tests.support import skips, windows
from tests.support.device import noise_track

FORBIDDEN = set(re.findall(r"^FORBIDDEN\((\w+)\)", SOURCE.read_text(), re.MULTILINE))


def test_the_fake_exports_every_forbidden_call_and_records_its_use(plug_in):
    device = plug_in(noise_track([10]))
    library = ctypes.CDLL(str(device.library))
    for name in FORBIDDEN:
        library[name]()
    assert device.calls() == FORBIDDEN
    assert {"MoveDrive", "StartStimulation", "AO_SendBlock", "StopSave", "SendDout"} < FORBIDDEN


def test_a_run_with_faults_binds_and_calls_only_the_allow_list(rig, monkeypatch):
    looked_up = set()
    look_up = ctypes.CDLL.__getitem__
    monkeypatch.setattr(
        ctypes.CDLL, "__getitem__", lambda dll, name: looked_up.add(name) or look_up(dll, name)
    )
    faults = [Fault("cable", 0, 0.5, 1), Fault("no_drive", 1, 1, 1), Fault("freeze", 2, 0.5, 6)]
    bridge = rig(noise_track([10, 9, 8, 7], seconds=4), faults)
    bridge.run_to(7)
    for verb in ("next", "record", "end"):
        bridge.acquirer.obey(ConsoleCommand(verb))
        bridge.run(0.5)
    assert bridge.sdk.link_quality() == "high"
    with pytest.raises(sdk.DeviceError, match="AddBufferChannel failed with code 8 no such SPK"):
        bridge.sdk.buffer(1)
    bridge.acquirer.finish()
    bridge.link.close()

    assert looked_up == bridge.device.calls() == set(sdk.ALLOWED)
    assert not FORBIDDEN & set(sdk.ALLOWED)


def test_a_crash_that_windows_reports_is_a_fault_and_the_link_is_made_anew(rig, monkeypatch):
    crashes = []
    look_up = ctypes.CDLL.__getitem__

    def fragile(dll, name):
        real = look_up(dll, name)

        def call(*arguments):
            if crashes:
                raise crashes.pop()
            real.argtypes = call.argtypes
            return real(*arguments)

        return call

    monkeypatch.setattr(ctypes.CDLL, "__getitem__", fragile)
    bridge = rig(noise_track([10], seconds=8)).run(3)
    crashes.append(OSError("exception: access violation"))
    assert [site.signal_lost for site in bridge.run(5).sites] == [True, None]
    assert any(detail.startswith("the vendor's library crashed") for detail in bridge.details)


def test_only_one_module_can_load_a_library_and_none_names_a_forbidden_call():
    folder = Path(stnlive.__file__).parent
    texts = {
        path: path.read_text(encoding="utf-8")
        for path in [*folder.glob("sources/*/*.py"), folder / "cli" / "bridge.py"]
    }
    assert [path.name for path, text in texts.items() if "ctypes" in text] == ["sdk.py"]
    assert not FORBIDDEN & set(re.findall(r"\w+", " ".join(texts.values())))


def test_a_missing_or_foreign_file_is_named(tmp_path):
    path = tmp_path / "NeuroOmega_x64.dll"
    with pytest.raises(StnliveError, match=r"NeuroOmega_x64\.dll: no such file"):
        sdk.bind(path)
    path.write_text("not a library")
    with pytest.raises(StnliveError, match=r"NeuroOmega_x64\.dll: cannot be loaded.*WinPcap"):
        sdk.bind(path)


@pytest.mark.skipif(windows.WINE, reason=skips.NO_COMPILER)
@pytest.mark.usefixtures("built")
def test_an_older_library_needs_the_essential_calls_only(tmp_path):
    older = fake_device.build(tmp_path / "older", ["-O0", "-DGetMoveMotorTS=Absent"])
    assert sdk.Sdk(older).motor_stamps() is None
    other = fake_device.build(tmp_path / "other", ["-O0", "-DGetDriveDepth=Absent"])
    with pytest.raises(StnliveError, match="not the Neuro Omega SDK: it lacks GetDriveDepth"):
        sdk.bind(other)
