"""A subscriber's process. It imports little, so that it also runs on a release's own client."""

import gc
import inspect
import time
from multiprocessing.connection import Connection
from multiprocessing.synchronize import Event as Flag

from stnlive.protocol.client import Client
from stnlive.protocol.link import Link
from stnlive.protocol.published import Health

BORDERS, STATE = "borders", "trajectory_state"


def note_states(pipe: Connection, stop: Flag, link: Link) -> None:
    """Send the type, descent and number of sites of each finding, and when it was decoded."""
    has_borders = "borders" in inspect.signature(Client).parameters
    with Client(link, borders=True) if has_borders else Client(link) as client:
        while not isinstance(client.receive(), Health):
            pass
        # As the service's own nodes do.
        gc.freeze()
        pipe.send(None)
        while not stop.is_set():
            message = client.receive(0.2)
            decoded_at = time.monotonic()
            if message is not None and message.TYPE in (BORDERS, STATE):
                is_state = message.TYPE == STATE
                sites = len(message.estimates[0].sites) if is_state else message.site_count
                pipe.send(((message.TYPE, message.descent, sites), decoded_at))
