"""The numeric variables of a MATLAB file of version 4, 5 to 7, or 7.3, by name."""

import math
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from stnlive.recordings.errors import explain_errors, refusal
from stnlive.recordings.formats.matlab.mat5 import HEADER_BYTES, Mat5
from stnlive.recordings.segments import check_count

_HDF5 = b"\x89HDF"
_VERSION_7_3 = (b"\0\2IM", b"\2\0MI")
"""The header's last bytes in either byte order. Its text may name an earlier version."""
_MOST_MEMBERS = 5_000


@dataclass(frozen=True)
class Variables:
    """A file's variables, with MATLAB's own shapes."""

    path: Path
    shapes: dict[str, tuple[int, ...]]
    read: Callable[[str], NDArray[Any]]
    whole: bool
    has_objects: bool = False
    """Whether the file also holds objects, such as tables, which cannot be read."""

    def get(self, name: str) -> NDArray[Any]:
        """Return a variable flat, column by column."""
        check_count(self.path, math.prod(self.shapes[name]))
        return self.read(name)

    def number(self, name: str) -> float | None:
        """Return a variable that is one number, and not negative. Otherwise None."""
        if name not in self.shapes or math.prod(self.shapes[name]) != 1:
            return None
        value = self.get(name)
        number = float(value.item()) if value.dtype.kind in "iuf" else math.nan
        return number if 0 <= number < math.inf else None


@contextmanager
def open_variables(path: Path, nested: bool = False) -> Iterator[Variables]:
    """Give a file's variables. With `nested`, the members of structs and cells are among them."""
    with explain_errors(path, "a MATLAB file"), path.open("rb") as file:
        header = file.read(HEADER_BYTES)
        if not header:
            raise refusal(path, "is empty")
        if header.startswith((b"MATLAB 7.3", _HDF5)) or header[-4:] in _VERSION_7_3:
            import h5py

            with h5py.File(file, "r") as hdf5:
                arrays = dict(_hdf5_arrays(hdf5, "", 3 if nested else 0))
                shapes = {name: item.shape[::-1] for name, item in arrays.items()}
                has_objects = "#subsystem#" in hdf5
                yield Variables(
                    path, shapes, lambda name: np.ravel(arrays[name][()]), True, has_objects
                )
        elif header[-2:] in (b"IM", b"MI") and 0 not in header[:4]:
            mat5 = Mat5(file, "<" if header.endswith(b"IM") else ">", nested)
            yield Variables(path, mat5.shapes, mat5.get, mat5.whole, mat5.has_objects)
        elif header.startswith(b"MATLAB") and len(header) < HEADER_BYTES:
            raise refusal(path, "is truncated inside its header")
        elif nested and 0 in header[:4]:
            yield _version_4(path, file)
        else:
            raise refusal(path, "is not a MATLAB file of version 5 to 7.3")


def _hdf5_arrays(group: Any, prefix: str, max_nesting: int) -> Iterator[tuple[str, Any]]:
    """Yield the name and data set of each numeric array in a MAT 7.3 group, at any depth."""
    import h5py

    for key in list(group)[:_MOST_MEMBERS]:
        # Links could lead to other files.
        if key.startswith("#") or not isinstance(group.get(key, getlink=True), h5py.HardLink):
            continue
        members = {prefix + key: (item := group[key])}
        if max_nesting and isinstance(item, h5py.Dataset) and item.dtype.kind == "O":
            references = np.ravel(item[()]) if item.size <= _MOST_MEMBERS else ()
            members = {f"{prefix}{key}{{{n}}}": group.file[r] for n, r in enumerate(references, 1)}
        for name, member in members.items():
            if isinstance(member, h5py.Group) and max_nesting:
                yield from _hdf5_arrays(member, f"{name}.", max_nesting - 1)
            elif isinstance(member, h5py.Dataset) and _holds_numbers(member):
                yield name, member


def _holds_numbers(item: Any) -> bool:
    """Return whether an HDF5 data set holds real numeric data.

    MATLAB also stores empty arrays and text as numbers, and marks them with an attribute.
    """
    marked = item.attrs.get("MATLAB_empty") or item.attrs.get("MATLAB_class") == b"char"
    marked = marked or "MATLAB_object_decode" in item.attrs
    return not marked and item.shape is not None and not item.external


def _version_4(path: Path, file: BinaryIO) -> Variables:
    from scipy.io import loadmat, whosmat
    from scipy.io.matlab import MatReadError

    # SciPy only warns of a byte order that it would misread.
    with warnings.catch_warnings(action="error"):
        try:
            listed = whosmat(file)
            loadmat(file, variable_names=[name for name, _, _ in listed[-1:]])
        except (TypeError, ValueError, MatReadError):
            raise refusal(path, "is not a MATLAB file, or is truncated") from None
    shapes = {name: shape for name, shape, kind in listed if kind == "double"}

    def read(name: str) -> NDArray[Any]:
        return np.ravel(loadmat(file, variable_names=[name])[name], order="F")

    return Variables(path, shapes, read, True)
