"""Plays a descent into the real LSL, in real time. It starts only on a host with no network.

python -m tests.support.lsl_sender SITES.npz
"""

import contextlib
import itertools
import os
import socket
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

CHUNK_S = 0.02
MOVE_S = 0.2
RINGING_UV = 3_000
SETTLE_S, LAG_S = 0.5, 0.3
"""What the source cuts from each stay, by default."""
CONFIG = """[ports]
IPv6 = disable
[multicast]
ResolveScope = machine
[lab]
KnownPeers = {127.0.0.1}
"""


def environment(folder):
    """For each process that loads liblsl, since multicast has no route on such a host."""
    (folder / "lsl_api.cfg").write_text(CONFIG, encoding="utf-8")
    return {**os.environ, "LSLAPICFG": str(folder / "lsl_api.cfg")}


@contextlib.contextmanager
def sending(prefix, folder, signals_uv, depths_mm, rate_hz):
    """The sender's process, which prints `done` at the end. Signals: site, electrode, time."""
    np.savez(folder / "sent.npz", signals_uv=signals_uv, depths_mm=depths_mm, rate_hz=rate_hz)
    command = [*prefix, sys.executable, "-m", __name__, folder / "sent.npz"]
    options = {"cwd": Path(__file__).parents[2], "env": environment(folder), "text": True}
    with subprocess.Popen(command, stdout=subprocess.PIPE, **options) as sender:
        try:
            yield sender
        finally:
            sender.kill()


def main(signals_uv, depths_mm, rate_hz):
    assert [name for _, name in socket.if_nameindex()] == ["lo"], "LSL would reach other hosts"
    import pylsl

    rate_hz, count = float(rate_hz), signals_uv.shape[1]
    info = pylsl.StreamInfo("amplifier", "MER", count, rate_hz, "float32", "amplifier-1")
    info.set_channel_labels([f"E{number + 1}" for number in range(count)])
    info.set_channel_units("microvolts")
    amplifier = pylsl.StreamOutlet(info)
    drive = pylsl.StreamOutlet(pylsl.StreamInfo("electrode_depth", "depth", 1, 0, "float32", "d"))
    due_s, size = time.monotonic(), round(CHUNK_S * rate_hz)

    def play(signal_uv):
        nonlocal due_s
        for start in range(0, signal_uv.shape[1], size):
            chunk = np.ascontiguousarray(signal_uv[:, start : start + size].T, "f4")
            due_s += len(chunk) / rate_hz
            time.sleep(max(0, due_s - time.monotonic()))
            amplifier.push_chunk(chunk)

    # The depth is sent only on change, so the descent waits until someone is listening.
    while not (amplifier.have_consumers() and drive.have_consumers()):
        play(signals_uv[0][:, :size])
    play(signals_uv[0])
    padding = (0, 0), (round(SETTLE_S * rate_hz), round(LAG_S * rate_hz))
    for signal_uv, depth_mm in zip(signals_uv, depths_mm, strict=True):
        drive.push_sample([-depth_mm])
        stay_uv = np.pad(signal_uv, padding, "reflect")
        moving = np.arange(round(MOVE_S * rate_hz))
        stay_uv[:, moving] += RINGING_UV * np.sin(2 * np.pi * 1_000 * moving / rate_hz)
        play(stay_uv)
    print("done", flush=True)
    for signal_uv in itertools.repeat(signals_uv[-1]):
        play(signal_uv)


if __name__ == "__main__":
    main(**np.load(sys.argv[1]))
