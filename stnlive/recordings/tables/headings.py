"""The everyday names of a table's columns, and the one name that each stands for."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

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
"""The accepted headings, without blanks, and the default unit of each canonical column.

The headings come in order of preference, so those that could mean something else stand last.
"""

_DEPTHS = (
    *("edt", "dtt", "distancetotarget", "estimateddistancetotarget", "distancefromtarget"),
    *("disttotarget", "depthtotarget", "depthabovetarget", "depthmmabovetarget"),
    *("electrodedepth", "recordingdepth", "distance", "position"),
)
_SIDES = ("hemisphere", "hemi", "laterality", "brainside")
_TRAJECTORIES = ("traj", "trajectoryname", "trajectoryid")
_ELECTRODES = ("electrodename", "microelectrode", "electrodelabel", "elec", "electrodeid")
_SITE_LABELS = ("sitelabel", "instn", "insidestn", "stnclassification", "classification", "class")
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
    "label": (_SITE_LABELS, ""),
    "gain": (("amplification", "amplifiergain", "ampgain", "totalgain"), ""),
}
LABELS: Vocabulary = {
    "track": (("folder", "recording", "case", "name", "path", "file", "manifest", "trackname"), ""),
    "electrode": (_ELECTRODES, ""),
    "trajectory": (_TRAJECTORIES, ""),
    "side": (_SIDES, ""),
    "patient": (("subject", "patientid", "subjectid", "participant", "participantid"), ""),
    "depth": (_DEPTHS, ""),
    "label": (_SITE_LABELS, ""),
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


@dataclass(frozen=True)
class Renamer:
    """Maps a table's headings to canonical column names, such as `fs` to `rate_hz`."""

    vocabulary: Vocabulary
    chosen: Mapping[str, str] = field(default_factory=dict)
    """The headings that the user has named, by the canonical name that each stands for."""

    def __call__(self, header: Sequence[str]) -> list[str]:
        """Return the header with canonical names.

        If several headings fit one name, the best gets it.
        """
        names = list(header)
        for stem, indices in self._claims(header).items():
            best, *others = indices
            unit = _name_and_unit(header[best])[1] or self.vocabulary[stem][1]
            names[best] = f"{stem}_{unit}" if unit else stem
            for index in others if stem in self.chosen else ():
                names[index] = f"unused_{header[index]}"
        return names

    def rivals(self, header: Sequence[str]) -> dict[str, list[int]]:
        """Return the columns that compete for each canonical name, with the chosen one first."""
        claims = self._claims(header).items()
        return {stem: found for stem, found in claims if found[1:] and stem not in self.chosen}

    def _claims(self, header: Sequence[str]) -> dict[str, list[int]]:
        ranked: dict[str, list[tuple[int, int]]] = {}
        for index, heading in enumerate(header):
            meaning = self._meaning(heading)
            if meaning:
                stem, rank = meaning
                ranked.setdefault(stem, []).append((rank, index))
        return {stem: [index for _, index in sorted(found)] for stem, found in ranked.items()}

    def _meaning(self, heading: str) -> tuple[str, int] | None:
        """Return a heading's canonical name, and its rank among that name's spellings."""
        name, unit = _name_and_unit(heading)
        for stem, chosen in self.chosen.items():
            # A row of units may have added the unit to the heading.
            if heading in (chosen, f"{chosen}_{unit}") and stem in self.vocabulary:
                return stem, -2
        # `Depth in mm` is `Depth (mm)`.
        spellings = (name, re.sub("in$", "", name)) if unit else (name,)
        for spelling in spellings:
            for stem, (others, _) in self.vocabulary.items():
                names = (stem.replace("_", ""), *others)
                if heading in (stem, f"{stem}_{unit}"):
                    return stem, -1
                if spelling in names:
                    return stem, names.index(spelling)
        return None


def _name_and_unit(heading: str) -> tuple[str, str]:
    """Return a heading without blanks and unit, and that unit if it has one."""
    *words, last = heading.split("_")
    if words and last in UNITS:
        return "".join(words), UNITS[last]
    return "".join([*words, last]), ""
