"""Writers of small synthetic recordings, and a way to look at what was read."""

import struct

import numpy as np
from scipy.io import savemat

RATE = 44_000
UV_PER_BIT = 38.14697265625
UV_PER_COUNT = UV_PER_BIT / 20
SPK, RAW = 10256, 10384
MPX_END = b"\xff" * 5


def counts(length=2_000, seed=0, sd=30):
    return np.random.default_rng(seed).normal(0, sd, length).round().astype(np.int16)


def mpx_block(kind, body):
    return struct.pack("<H", len(body) + 3) + kind + body


def mpx_header(start_s, end_s, version=4):
    return mpx_block(b"h", struct.pack("<17xdd4xB19s", start_s, end_s, version, b"Neuro O."))


def mpx_definition(channel_id, name, rate_hz=RATE, gain=20):
    fields = (1, 1, channel_id, 0, UV_PER_BIT, rate_hz / 1000, gain * 100)
    name = name if isinstance(name, bytes) else name.encode()
    # The device leaves stray bytes after a name's end.
    return mpx_block(b"2", struct.pack("<5xhhh4xhff8xh", *fields) + name + b"\0x")


def mpx_data(channel_id, samples, index):
    body = struct.pack("<xh", channel_id) + samples.astype("<i2").tobytes()
    return mpx_block(b"5", body + struct.pack("<I", index % 2**32))


def mpx_bytes(signals, start_s=100.0, names=None, rate_hz=RATE, block=500, dropped=()):
    """`signals` maps channel ids to counts. `dropped` holds the numbers of blocks to leave out."""
    length = max(map(len, signals.values()), default=0)
    parts = [mpx_header(start_s, start_s + (length - 1) / rate_hz)]
    defined = {
        first + i: f"{kind} {i + 1:02d}"
        for first, kind in ((SPK, "SPK"), (RAW, "RAW"), (RAW + 5, "Macro RAW"))
        for i in range(5)
    }
    parts += [mpx_definition(i, name, rate_hz) for i, name in (defined | (names or {})).items()]
    for number, offset in enumerate(range(0, length, block)):
        parts.append(mpx_block(b"E", bytes(21)))
        for channel_id, samples in signals.items():
            if number not in dropped and offset < len(samples):
                index = round(start_s * rate_hz) + offset
                parts.append(mpx_data(channel_id, samples[offset : offset + block], index))
    return b"".join(parts) + MPX_END


def write_mpx(path, signals=None, **details):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(mpx_bytes({SPK: counts()} if signals is None else signals, **details))
    return path


def write_mat(path, signals=None, start_s=100.0, rate_hz=RATE, version="5", without=()):
    """`signals` maps the converter's variable names to counts. `version` is 5, 7 or 7.3."""
    variables = {"SF_DRIVE_POSITION": np.arange(3.0)}
    for name, samples in (signals or {"CSPK_01": counts()}).items():
        fields = {"": samples, "_KHz": rate_hz / 1000, "_KHz_Orig": rate_hz / 1000}
        fields |= {"_BitResolution": UV_PER_BIT, "_Gain": 20.0, "_TimeBegin": start_s}
        fields["_TimeEnd"] = start_s + (len(samples) - 1) / rate_hz
        variables |= {name + key: value for key, value in fields.items() if key not in without}
    path.parent.mkdir(parents=True, exist_ok=True)
    if version != "7.3":
        savemat(path, variables, appendmat=False, do_compression=version == "7")
        return path
    import h5py

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            file[name] = np.atleast_2d(value).T
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    return path


def write_track(folder, depths_mm, trajectory="LT1", clocks_s=None, **details):
    """An .mpx file for each depth, in that order on the clock, seeded by its place."""
    for i, depth_mm in enumerate(depths_mm):
        part = depths_mm[: i + 1].count(depth_mm)
        path = folder / f"{trajectory}D{depth_mm:.3f}F{part:04d}.mpx"
        start_s = clocks_s[i] if clocks_s else 100.0 + 10 * i
        write_mpx(path, {SPK: counts(seed=i)}, start_s=start_s, **details)
    return folder


def depths_of(trajectory):
    return [site.depth_mm for site in trajectory.sites]


def layout_of(site):
    return [(s.electrode_id, s.first_sample, len(s.samples), s.cut_short) for s in site.load()]


def microvolts(site, electrode_id=1):
    own = [s for s in site.load() if s.electrode_id == electrode_id]
    return np.concatenate([s.samples * np.float64(s.uv_per_count) for s in own])
