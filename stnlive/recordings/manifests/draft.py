"""The drafting of a manifest from the names of a folder's files. Each guess is marked."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from pathlib import Path
from typing import get_args

from stnlive.core.errors import StnliveError
from stnlive.protocol import limits
from stnlive.protocol.annotation import Hole
from stnlive.recordings.descent import Fault, faults_of
from stnlive.recordings.errors import explain_errors, log, refusal, warn
from stnlive.recordings.formats import contacts
from stnlive.recordings.formats.columns import SignalColumn, microelectrodes
from stnlive.recordings.formats.signals import FORMATS, open_columns
from stnlive.recordings.manifests.grouping import side_of
from stnlive.recordings.neuro_omega.names import is_of_a_move, parse_name, split_prefix

COLUMNS = (
    "file",
    "depth_mm",
    "side",
    "pass",
    "electrode",
    "channel",
    "rate_hz",
    "uv_per_count",
    "guessed",
)
MOST_FILES = 50_000
_NUMBER = r"[+-]?\d+(?:[.,p]\d+)?"
_FHC = re.compile(rf"_L({_NUMBER})_R({_NUMBER})_Ch(\d+)$", re.I)
_FHC_TRACKS = re.compile(r"(?<![A-Za-z])([LR])((?:\d[ACMLP])+)(?![a-z])")
_INOMED = re.compile(rf"depth({_NUMBER})_kanal(\w+)", re.I)
_LEADPOINT = re.compile(r"\d.{8}(\d\d).{8}([+-]\d{4}|\d{5})")
_LABELLED = re.compile(
    rf"(?<![a-z])(?:depth|edt|dtt|d)[ _=]*(minus|neg|m)?({_NUMBER})[ _]?(mm|um|µm)?", re.I
)
_WITH_UNIT = re.compile(
    r"(minus|neg)?((?:(?<![^\W_])[+-])?\d+(?:[.,p]\d+)?)[ _]?(mm|um|µm)(?![a-z])", re.I
)
_LAST_WORD = re.compile(r"[^\W\d_]+[-+]?$")
_BARE = re.compile(r"(?:^|[ _])()([+-]\d+(?:[.,]\d+)?|\d+[.,]\d+)()$")
_CHANNEL = re.compile(
    r"(?<![a-z])(?:ch(?:an(?:nel)?)?|e(?:l(?:ec(?:trode)?)?)?)[ _]?(\d{1,2})(?!\d)", re.I
)
_TRAJECTORY = re.compile(r"(?<![a-z])([LR])T(\d{1,2})(?!\d)", re.I)
_HOLES = re.compile("|".join(sorted(get_args(Hole), key=len, reverse=True)), re.I)
_FILTERED = re.compile(r"(?<![a-z])(?:(?:pre)?processed|filt(?:ered)?|spk|spikes?)(?![a-z])", re.I)
_LETTERS = {"A": "Anterior", "C": "Central", "M": "Medial", "L": "Lateral", "P": "Posterior"}


@dataclass
class _Guess:
    path: Path
    depth_mm: float | None = None
    side: str = ""
    descent: str = ""
    electrode: str = ""
    sign_known: bool = True
    before_depth: str = ""
    """The word that the depth follows with no space, and any `-` or `+` between the two."""
    notes: list[str] = field(default_factory=list)

    @property
    def track(self) -> tuple[str, str, str]:
        return self.side, self.descent, self.electrode


def draft_rows(folder: Path) -> list[list[str]]:
    """Return the rows under `COLUMNS` for the signal files in a folder and its subfolders."""
    with explain_errors(folder, "a folder"):
        if not folder.is_dir():
            raise refusal(folder, "is not a folder")
        paths = sorted(_signal_files(folder))
    paths = _without_macros(_without_conversions(_without_moves(paths)), folder)
    fhc_depth_counts = Counter(
        (side, found[k])
        for p in paths
        if (found := _FHC.search(p.stem))
        for k, side in ((1, "L"), (2, "R"))
    )
    guesses = [_guess(path, folder, fhc_depth_counts) for path in paths]
    _settle_hyphens(guesses)
    _settle_sign(guesses)
    _settle_passes(guesses, folder)
    guesses.sort(key=lambda g: (g.side, g.descent, g.depth_mm is None, -(g.depth_mm or 0)))
    rows = [row for guess in guesses for row in _rows(guess, folder)]
    if not rows:
        raise refusal(folder, f"holds no signal file that can be read: {', '.join(FORMATS)}")
    return rows


def _signal_files(folder: Path) -> Iterator[Path]:
    unread = 0
    for count, path in enumerate(folder.rglob("*")):
        if count > MOST_FILES:
            raise refusal(folder, f"holds over {MOST_FILES} files. Name one surgery's folder")
        hidden = any(part.startswith((".", "__MACOSX")) for part in path.relative_to(folder).parts)
        is_table = path.stem.casefold().startswith(("manifest", "labels", "protokoll"))
        if path.suffix.lower() in (".dat", ".apm", ".plx", ".smrx", ".ns5"):
            unread += 1
        if path.suffix.lower() in FORMATS and path.is_file() and not hidden and not is_table:
            yield path
    if unread:
        log.warning(
            "%d file(s) are of a maker's own format. Export them as WAV, EDF or text", unread
        )


def _without_moves(paths: Sequence[Path]) -> list[Path]:
    """Return the files less those that a Neuro Omega saved while its drive moved."""
    kept = [path for path in paths if not is_of_a_move(path)]
    if len(kept) < len(paths):
        log.info("left out %d file(s) saved while the drive moved", len(paths) - len(kept))
    return kept


def _without_conversions(paths: Sequence[Path]) -> list[Path]:
    """Return the files less each `.mat` that was converted from a Neuro Omega's file beside it."""
    originals = {path.with_suffix("") for path in paths if path.suffix.lower() in (".mpx", ".map")}
    converted = {p for p in paths if p.suffix.lower() == ".mat" and p.with_suffix("") in originals}
    if converted:
        log.info("left out %d .mat file(s) that repeat the device's own", len(converted))
    return [path for path in paths if path not in converted]


def _without_macros(paths: Sequence[Path], folder: Path) -> list[Path]:
    """Return the files less those that are named or filed as a macro contact's."""
    macros = [p for p in paths if any(map(contacts.is_macro, p.relative_to(folder).parts))]
    if macros:
        warn(
            macros[0], f"is a macro contact's by its name. {len(macros)} such file(s) are left out"
        )
    return sorted(set(paths) - set(macros))


def _number(text: str) -> float:
    return float(re.sub("[,pP]", ".", text))


def _guess(path: Path, folder: Path, fhc_depth_counts: Counter[tuple[str, str]]) -> _Guess:
    """Guess a file's depth, side, pass and electrode from its name and its folders' names."""
    guess = _by_maker(path, fhc_depth_counts) or _by_label(path)
    # The file's own name first, then its folders from the nearest up.
    texts = [path.stem, *reversed(path.relative_to(folder).parts[:-1])]
    for text in texts:
        if not guess.side and (named := _TRAJECTORY.search(text)):
            guess.side, guess.descent = side_of(named[1]) or "", str(int(named[2]))
            guess.notes.append("side and pass")
        elif not guess.side and not _FHC.search(text) and (side := side_of(text)):
            guess.side = side
            guess.notes.append("side")
        if not guess.electrode and (found := _HOLES.search(text) or _CHANNEL.search(text)):
            guess.electrode = (
                f"Channel {int(found[1])}" if found.groups() else found[0].capitalize()
            )
            guess.notes.append("electrode")
    return guess


def _by_maker(path: Path, fhc_depth_counts: Counter[tuple[str, str]]) -> _Guess | None:
    """Return what a file's name says by a known maker's convention, or None if none fits."""
    stem = path.stem
    try:
        name = parse_name(split_prefix(path)[1])
    except StnliveError:
        pass
    else:
        side, _, descent = name.trajectory.partition("T")
        notes = ["depth, as a Neuro Omega names it"]
        return _Guess(path, name.depth_mm, side_of(side) or "", descent, notes=notes)
    found = _FHC.search(stem)
    if found:
        depths = {"L": found[1], "R": found[2]}
        code = _FHC_TRACKS.search(stem)
        # The side that is being recorded is the one whose depth changes.
        counts = {side: fhc_depth_counts[side, depth] for side, depth in depths.items()}
        if code:
            side = code[1]
        elif counts["L"] == counts["R"]:
            side = ""
        else:
            side = min(counts, key=counts.__getitem__)
        tracks = dict(re.findall(r"(\d)(\w)", code[2])) if code else {}
        electrode = _LETTERS.get(tracks.get(found[3], ""), f"Channel {int(found[3])}")
        notes = ["side, electrode and depth, as FHC names them: negative above, if from the target"]
        return _Guess(
            path,
            -_number(depths[side]) if side else None,
            side_of(side) or "",
            "",
            electrode,
            notes=notes,
        )
    found = _INOMED.search(stem)
    if found:
        notes = ["electrode and depth, as inomed names them: negative above"]
        return _Guess(path, -_number(found[1]), electrode=found[2], notes=notes)
    if path.suffix.lower() == ".txt" and (found := _LEADPOINT.match(stem)):
        notes = ["pass and depth, as Leadpoint names them: in 0.01 mm, negative above"]
        return _Guess(path, -int(found[2]) / 100, descent=str(int(found[1])), notes=notes)
    if path.suffix.lower() in (".mat", ".map") and (
        found := re.fullmatch(r"(-?\d+?)(00\d)?", stem)
    ):
        # 999001 is the second file at 999, but 16006 is a depth.
        again = found[2] and (
            abs(int(stem)) > 50_000 or (found[2] != "000" and path.with_stem(found[1]).exists())
        )
        notes = ["depth, as MicroGuide names it: in µm, if from the target"]
        return _Guess(path, int(found[1] if again else stem) / 1000, sign_known=False, notes=notes)
    return None


def _by_label(path: Path) -> _Guess:
    found = _WITH_UNIT.search(path.stem) or _LABELLED.search(path.stem) or _BARE.search(path.stem)
    if found is None:
        return _Guess(path)
    depth = -_number(found[2]) if found[1] else _number(found[2])
    in_um = found[3].lower() != "mm" if found[3] else abs(depth) > limits.MAX_DEPTH_MM
    unit = "" if found[3] else f", taken as {'µm' if in_um else 'mm'}"
    word = _LAST_WORD.search(path.stem[: found.start()])
    return _Guess(
        path,
        depth / 1000 if in_um else depth,
        sign_known=False,
        before_depth=word[0].casefold() if word else "",
        notes=[f"depth{unit}"],
    )


def _settle_hyphens(guesses: Sequence[_Guess]) -> None:
    """Take the hyphen in `depth-2mm` for a minus sign if another name, as `depth3mm`, has none."""
    words = {guess.before_depth for guess in guesses}
    for guess in guesses:
        if not guess.before_depth.endswith("-") or not guess.depth_mm or guess.depth_mm < 0:
            continue
        word = guess.before_depth.removesuffix("-")
        if {word, f"{word}+"} & words:
            guess.depth_mm = -guess.depth_mm
        else:
            guess.notes.append("the hyphen before the depth is not taken for a minus")


def _settle_sign(guesses: Sequence[_Guess]) -> None:
    """Guess from the whole folder whether bare numbers are depths, and with which sign."""
    unsigned = [g for g in guesses if not g.sign_known and g.depth_mm is not None]
    depths_mm = [g.depth_mm or 0.0 for g in unsigned]
    if depths_mm and all(g.path.stem.isdecimal() for g in unsigned) and max(depths_mm) < 0.5:
        # Numbers that count the files are no depths.
        for guess in unsigned:
            guess.depth_mm = None
            guess.notes = guess.notes[1:]
    elif Fault.BELOW_TARGET in faults_of(depths_mm):
        for guess, depth_mm in zip(unsigned, depths_mm, strict=True):
            guess.depth_mm = -depth_mm
            guess.notes.append("sign reversed, since most lay below the target")


def _settle_passes(guesses: Sequence[_Guess], top: Path) -> None:
    """Number the passes by the outermost folders that tell them apart, if any is needed."""
    homes = _homes(guesses, top)
    nesting = 0
    while _merges_passes(guesses, homes, nesting):
        nesting += 1
    seen: dict[tuple[str, str, str], list[tuple[str, ...]]] = {}
    for guess, home in zip(guesses, homes, strict=True) if nesting else ():
        folders = seen.setdefault(guess.track, [])
        if home[:nesting] not in folders:
            folders.append(home[:nesting])
        number = folders.index(home[:nesting]) + 1
        guess.descent = f"{guess.descent} folder {number}" if guess.descent else str(number)
        guess.notes.append("pass, from the folder")


def _homes(guesses: Sequence[_Guess], top: Path) -> list[tuple[str, ...]]:
    """Return each file's folders. A word in front of several Neuro Omega names counts as one."""
    prefixes = [split_prefix(guess.path)[0] for guess in guesses]
    counts = Counter(prefixes)
    return [
        (*guess.path.parent.relative_to(top).parts, prefix if counts[prefix] > 2 else "")
        for guess, prefix in zip(guesses, prefixes, strict=True)
    ]


def _merges_passes(
    guesses: Sequence[_Guess], homes: Sequence[tuple[str, ...]], nesting: int
) -> bool:
    """Return whether grouping the files by this many folders would merge several passes."""
    tracks: dict[object, dict[tuple[str, ...], list[float]]] = {}
    for guess, home in zip(guesses, homes, strict=True):
        depths_mm = tracks.setdefault((guess.track, home[:nesting]), {}).setdefault(home, [])
        if guess.depth_mm is not None:
            depths_mm.append(guess.depth_mm)
    return any(_are_passes(list(folders.values())) for folders in tracks.values())


def _are_passes(folders_mm: Sequence[Sequence[float]]) -> bool:
    """Return whether the folders hold several descents, or just one that was split among them.

    Separate descents share depths, or alternate along them. The parts of a split one each hold a
    few depth ranges.
    """
    if len(folders_mm) < 2:
        return False
    if not all(folders_mm):
        return True
    sites = sorted(
        {(mm, folder) for folder, depths_mm in enumerate(folders_mm) for mm in depths_mm}
    )
    switches = sum(above[1] != below[1] for above, below in pairwise(sites))
    shared = len(sites) - len({mm for mm, _ in sites})
    takes_turns = switches > max(2 * len(folders_mm), len(sites) / 3)
    return takes_turns or shared >= min(map(len, folders_mm)) / 2


def _rows(guess: _Guess, folder: Path) -> Iterator[list[str]]:
    """Yield a manifest row for each microelectrode channel of the guessed file."""
    try:
        stored = open_columns(guess.path)
        columns = contacts.tips_of(guess.path, stored)
    except StnliveError as error:
        log.warning("left out %s", error)
        return
    if len(columns) == 9 and _LEADPOINT.match(guess.path.stem):
        columns = columns[1:6]
        guess = replace(guess, notes=[*guess.notes, "electrodes in columns 2 to 6"])
    too_many = len(columns) > limits.MAX_ELECTRODES
    needs_number = len(microelectrodes(stored)) > 1 and not too_many
    if len(columns) == 2 and guess.electrode and not any(map(_names_electrode, columns)):
        guess, columns = _one_electrode(guess, columns)
    is_electrode = len(columns) > 1 and not too_many
    name = guess.path.relative_to(folder).as_posix()
    for column in columns[:1] if too_many else columns:
        label = column.label if _names_electrode(column) else ""
        electrode = guess.electrode or label
        if is_electrode:
            # The file's own name stays in, so that two files' channels are not one electrode.
            electrode = label or f"{guess.electrode} Channel {column.number}".strip()
        rate_hz = column.rate_hz or column.clock_hz
        yield [
            # So that a spreadsheet never takes it for a formula.
            name if name[0].isalnum() else f"./{name}",
            "" if guess.depth_mm is None else f"{guess.depth_mm + 0.0:g}",
            *(guess.side, guess.descent),
            electrode,
            str(column.number) if needs_number else "",
            "" if rate_hz is None else f"{rate_hz:.10g}",
            "",
            "; ".join(guess.notes),
        ]


def _names_electrode(column: SignalColumn) -> bool:
    return column.of_device or bool(_HOLES.fullmatch(column.label))


def _one_electrode(guess: _Guess, columns: list[SignalColumn]) -> tuple[_Guess, list[SignalColumn]]:
    """Return the filtered column alone, if a file has one electrode both raw and filtered."""
    filtered = [column for column in columns if _FILTERED.search(column.label)]
    if len(filtered) != 1:
        return guess, columns
    return replace(guess, notes=[*guess.notes, "channel, as the filtered one of two"]), filtered
