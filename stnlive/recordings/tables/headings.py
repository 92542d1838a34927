"""The everyday names of a table's columns, and the one name that each stands for."""

import re
from collections.abc import Callable, Mapping, Sequence

RATE_NAMES = (
    *("rate", "fs", "sr", "sf", "srate", "sfreq", "fsample", "samplerate", "samplingrate"),
    *("samplingfrequency", "samplingfreq", "samplefrequency"),
)
UNITS = {
    **dict.fromkeys(("mm", "millimetres", "millimeters"), "mm"),
    **dict.fromkeys(("um", "micron", "microns", "micrometres", "micrometers"), "um"),
    **dict.fromkeys(("s", "sec", "secs", "seconds"), "s"),
    **dict.fromkeys(("ms", "msec"), "ms"),
    **dict.fromkeys(("sample", "samples"), "samples"),
    **{unit: unit for unit in ("hz", "khz", "cm", "m", "min")},
}
Vocabulary = Mapping[str, tuple[Sequence[str], str]]
"""Each column's other names without blanks, and its default unit, by its canonical name."""

_DEPTHS = (
    *("edt", "dtt", "distancetotarget", "estimateddistancetotarget", "distancefromtarget"),
    *("disttotarget", "distance", "position", "depthtotarget", "electrodedepth", "recordingdepth"),
)
_SIDES = ("hemisphere", "hemi", "laterality", "brainside")
_TRAJECTORIES = ("traj", "trajectoryname", "trajectoryid")
_ELECTRODES = ("electrodename", "microelectrode", "elec", "electrodeid")
MANIFEST: Vocabulary = {
    "file": (
        ("filename", "files", "path", "filepath", "recording", "datafile", "fname", "wav"),
        "",
    ),
    "depth": (_DEPTHS, ""),
    "electrode": (_ELECTRODES, ""),
    "trajectory": (_TRAJECTORIES, ""),
    "side": (_SIDES, ""),
    "pass": (("run", "descent", "penetration", "insertion", "passnumber", "passno", "trial"), ""),
    "track": (("tract", "hole", "trackname"), ""),
    "patient": (("subject", "case", "patientid", "subjectid", "participant", "participantid"), ""),
    "session": (("surgery", "operation", "study"), ""),
    "channel": (("chan", "ch", "channelnumber", "channelno", "column", "variable"), ""),
    "rate": (RATE_NAMES, "hz"),
    "uv_per_count": (
        ("uvperbit", "uvbit", "uvcount", "microvoltspercount", "scaleuv", "scaleuvcount"),
        "",
    ),
    "start": (("starttime", "tstart", "onset", "begin", "from", "t0", "time"), "s"),
    "end": (("endtime", "tend", "stop", "stoptime", "to", "t1"), "s"),
    "duration": ((), "s"),
}
LABELS: Vocabulary = {
    "track": (("folder", "recording", "case", "name", "path", "file", "manifest", "trackname"), ""),
    "electrode": (_ELECTRODES, ""),
    "trajectory": (_TRAJECTORIES, ""),
    "side": (_SIDES, ""),
    "stn_entry": (
        ("entry", "stnin", "stntop", "stnstart", "dorsalborder", "upperborder", "top"),
        "mm",
    ),
    "dlor_exit": (("dlorend", "dlorout", "dlorbottom", "dlorborder", "dlor"), "mm"),
    "stn_exit": (
        ("exit", "stnout", "stnbottom", "stnend", "ventralborder", "lowerborder", "bottom"),
        "mm",
    ),
}


def renamer(vocabulary: Vocabulary) -> Callable[[Sequence[str]], list[str]]:
    """Return a function from a header to canonical column names, such as `rate_hz` for `fs`."""
    stems = {
        name: stem
        for stem, (names, _) in vocabulary.items()
        for name in (stem.replace("_", ""), *names)
    }

    def meaning(heading: str) -> tuple[str, str] | None:
        *words, last = heading.split("_")
        name, unit = (
            ("".join(words), UNITS[last])
            if words and last in UNITS
            else ("".join([*words, last]), "")
        )
        stem = stems.get(name) or (stems.get(re.sub("in$", "", name)) if unit else None)
        return None if stem is None else (stem, unit or vocabulary[stem][1])

    def rename(header: Sequence[str]) -> list[str]:
        names = list(header)
        taken = set()
        meant = [(index, found) for index, h in enumerate(header) if (found := meaning(h))]
        # Columns that have their own name come first. Another with that meaning stays as it is.
        canonical = {p for p, (stem, unit) in meant if header[p] in (stem, f"{stem}_{unit}")}
        for index, (stem, unit) in sorted(meant, key=lambda item: item[0] not in canonical):
            if index in canonical or stem not in taken:
                names[index] = "_".join(filter(None, (stem, unit)))
                taken.add(stem)
        return names

    return rename
