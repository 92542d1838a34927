"""A subscriber's process. It imports little, so that it also runs on a release's own client."""

import gc
import time
from multiprocessing.connection import Connection
from multiprocessing.synchronize import Event as Flag

from stnlive.protocol.client import Client
from stnlive.protocol.link import Link
from stnlive.protocol.published import Health, TrajectoryState


def note_states(pipe: Connection, stop: Flag, link: Link) -> None:
    """Send each state's descent and number of sites, with the time at which it was decoded."""
    with Client(link) as client:
        while not isinstance(client.receive(), Health):
            pass
        # As the service's own nodes do.
        gc.freeze()
        pipe.send(None)
        while not stop.is_set():
            if isinstance(state := client.receive(0.2), TrajectoryState):
                pipe.send(((state.descent, len(state.estimates[0].sites)), time.monotonic()))
