"""What release 0.2.0 stored still opens whole. That release wrote these files, of synthetic signal.

`annotated.json` is what it showed of `annotated.stnj`, and `exports.zip` what it exported of that.
"""

import json
import shutil
import urllib.error
import urllib.request
import zipfile

import h5py
import numpy as np
import pytest

from stnlive.analysis.offline import analyze_events
from stnlive.cli.main import main
from stnlive.protocol.acquisition import Chunk, TrajectoryStart
from stnlive.protocol.detection import DetectorConfig
from stnlive.protocol.edits import ReopenCase
from stnlive.protocol.published import TrajectoryState
from stnlive.recordings.paths import ReadOptions, open_events
from stnlive.settings.lsl import LslSettings
from stnlive.sources.live.state import StateFile
from stnlive.streamer import journal
from tests.support.browser import Display
from tests.support.desk import Desk
from tests.support.fake_lsl import Amplifier, Drive, Network, Rig
from tests.support.released import RELEASED

JOURNAL = RELEASED / "annotated.stnj"
SHOWN = json.loads((RELEASED / "annotated.json").read_text(encoding="utf-8"))


@pytest.fixture(scope="module")
def exports(tmp_path_factory):
    folder = tmp_path_factory.mktemp("exports")
    with zipfile.ZipFile(RELEASED / "exports.zip") as archive:
        archive.extractall(folder)
    return folder


def facts_of(setup, annotations):
    said = [annotation.model_dump(mode="json", exclude_defaults=True) for annotation in annotations]
    return {
        "setup": setup.model_dump(mode="json", include=set(SHOWN["setup"])),
        "annotations": said,
    }


def samples_uv(path):
    chunks = [event for event in open_events(path, ReadOptions()) if isinstance(event, Chunk)]
    return np.concatenate([chunk.samples[0] * chunk.uv_per_count[0] for chunk in chunks])


def test_the_annotated_journal_is_read_as_it_was_shown():
    *_, state = (m for m in journal.read_shown(JOURNAL) if isinstance(m, TrajectoryState))
    assert facts_of(state.setup, state.estimates[0].annotations) == SHOWN


def test_the_service_takes_up_the_annotated_journal(tmp_path):
    shutil.copy(JOURNAL, tmp_path / "case-0001.stnj")
    with Desk(tmp_path) as desk:
        assert desk.ask(ReopenCase, number=1).error is None
        annotation_store = desk.cases.shown.trajectory(1).annotation_store
        assert facts_of(annotation_store.setup, annotation_store.annotations()) == SHOWN


@pytest.mark.parametrize("pattern", [None, "nwb/*.nwb", "bids/sub-01/ieeg/*.nwb"])
def test_the_journal_and_its_exports_give_the_same_signal_and_annotations(exports, pattern):
    (path,) = exports.glob(pattern) if pattern else [JOURNAL]
    *_, state = analyze_events(open_events(path, ReadOptions()), DetectorConfig())
    assert facts_of(state.setup, state.estimates[0].annotations) == SHOWN
    assert samples_uv(path) == pytest.approx(samples_uv(JOURNAL))


def test_a_subject_joins_the_released_bids_data_set_with_every_released_column(exports, tmp_path):
    dataset = shutil.copytree(exports / "bids", tmp_path / "bids")
    before = {path: path.read_bytes() for path in dataset.rglob("*") if path.is_file()}
    arguments = ["--format", "bids", "--free-text", "--out", str(dataset)]
    assert main(["export", str(JOURNAL), *arguments]) == 0
    assert {path: path.read_bytes() for path in before} == before
    for old in dataset.rglob("sub-01_*"):
        new = dataset / old.relative_to(dataset).as_posix().replace("sub-01", "sub-02")
        if old.suffix == ".nwb":
            assert names_in(old) - names_in(new) == set()
        elif old.suffix == ".json":
            assert json.loads(old.read_bytes()).keys() <= json.loads(new.read_bytes()).keys()
        else:
            assert new.read_bytes().startswith(old.read_bytes().splitlines()[0])


def names_in(path):
    """The schema's own copy is left out: it changes with pynwb."""
    names = []
    with h5py.File(path) as file:
        file.visit(names.append)
    return {name for name in names if not name.startswith("specifications")}


def test_the_released_lsl_state_goes_on_with_its_trajectory(tmp_path):
    path = shutil.copyfile(RELEASED / "lsl.json", tmp_path / "lsl.json")
    state = StateFile(LslSettings(state_file=path)).load()
    network = Network()
    Amplifier(network)
    drive = Drive(network)
    rig = Rig(network, state, band="spike").run(4).descend(drive, -4)
    starts = [
        event.model_dump(mode="json", exclude_unset=True)
        for event in rig.events
        if isinstance(event, TrajectoryStart)
    ]
    assert starts == [json.loads(path.read_bytes())["descent"]["start"]]


def test_every_released_route_answers():
    track = "case_id=fixture&descent=1&electrode=Central"
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))

    def status(path, data=None):
        try:
            with opener.open(display.url + path, data) as response:
                return response.status
        except urllib.error.HTTPError as error:
            with error:
                return error.code

    with Display() as display:
        display.publish(*journal.read_shown(JOURNAL))
        assert status("nothing") == 404
        for path in (
            "options",
            "report",
            f"traces?{track}&first=0",
            f"plan?{track}&lead=3389&rule=dlor-centre",
        ):
            assert status(path) == 200, path
        # These need a service, or a WebSocket, which is tested elsewhere. Here they must exist.
        for path, data in (("listen", None), ("signal", None), ("change", b"{}")):
            assert status(path, data) not in (404, 405), path
