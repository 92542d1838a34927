"""A whole service with keys, on loopback: the allow-lists are really in force."""

import pytest

from stnlive.api import Annotator
from stnlive.core.errors import StnliveError
from stnlive.protocol import keys
from stnlive.protocol.client import Client
from stnlive.protocol.link import Link
from stnlive.protocol.source import Source
from tests.support.desk import trajectory
from tests.support.service import wait_for_final
from tests.support.surgery import deliver


def test_a_stranger_hears_nothing_a_display_only_reads_and_a_writer_writes(service, tmp_path):
    names = ("own", "sources", "displays", "writers", "stranger")
    pairs = {name: keys.create_pair(tmp_path / name) for name in names}
    lists = {name: [pairs[name][0]] for name in ("sources", "displays", "writers")}
    service.configure(keys={"own": pairs["own"][1], **lists})
    service.start()

    def link(name):
        return Link(port=service.link.port, own_key=pairs[name][1], service_key=pairs["own"][0])

    with Client(link("stranger")) as stranger, Client(link("displays")) as display:
        service.serve.wait_for_log("127.0.0.1 is not allowed on the")
        with Source(link("sources")) as source:
            deliver(source, trajectory())
            wait_for_final(display)
        assert stranger.receive(0) is None
    with Annotator(link("displays")) as reader, pytest.raises(StnliveError, match="writers"):
        reader.annotate("note", text="from a display", depth_mm=2)
    with Annotator(link("writers")) as writer:
        assert writer.annotate("note", text="from a writer", depth_mm=2).text == "from a writer"
