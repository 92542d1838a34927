"""A display server of whichever release is on the path, which shows the states on its input.

It prints its address, and then takes a trajectory's state as JSON on each line.
"""

import asyncio
import sys

from stnlive.displays.web.broadcaster import Broadcaster
from stnlive.displays.web.server import BEAT_S, listening
from stnlive.protocol.published import Health, Position, SourceHealth, TrajectoryState
from stnlive.settings.display import DisplaySettings
from stnlive.settings.leads import LeadSettings


async def serve() -> None:
    broadcaster = Broadcaster()
    source = SourceHealth(state="recording", kind="replay")
    health = Health(source=source, nodes=(), lag_s=0.0, disk_free_mb=5e4, refused=0, alarms=())
    leads = LeadSettings(model="medtronic-3389")
    async with listening(broadcaster, DisplaySettings(port=0), leads) as url:
        print(url, flush=True)
        while True:
            reading = asyncio.create_task(asyncio.to_thread(sys.stdin.readline))
            while not (await asyncio.wait([reading], timeout=BEAT_S))[0]:
                broadcaster.update((), silent=False)
            if not (line := reading.result()):
                return
            state = TrajectoryState.model_validate_json(line)
            position = Position(depth_mm=state.estimates[0].sites[-1].depth_mm, moving=False)
            broadcaster.update((state, position, health), silent=False)


if __name__ == "__main__":
    asyncio.run(serve())
