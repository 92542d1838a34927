"""The case index: what the service remembers of its cases even if their journals are moved.

The file holds no patient data, so it need not be deleted with the journals.
"""

import contextlib
import logging
import os
from pathlib import Path
from typing import Annotated, Literal

import pydantic_core
from pydantic import AfterValidator, Field, ValidationError

from stnlive.core.files import read_small, write_atomically
from stnlive.core.targets import target_name
from stnlive.protocol.base import Model, Name

log = logging.getLogger(__name__)

FILE_NAME = "cases.json"
LAST_NUMBER = 999_999_999
"""The highest number that a journal can have."""
_MOST_BYTES = 64 * 1024 * 1024

_Number = Annotated[int, Field(ge=0, le=LAST_NUMBER, strict=True)]
_Seq = Annotated[int, Field(ge=0, lt=2**63, strict=True)]


class ClosedCase(Model):
    """A case that the team has closed."""

    case_id: Name
    source_case_id: Name
    """The id that the source gave the case, and may go on using."""
    number: _Number | None = None
    """The number of the case's journal, if it had one in this folder."""
    request_id: Name | None = None
    """The id of the request that closed the case."""
    last_seqs: dict[str, _Seq] = {}  # noqa: RUF012 (pydantic copies it)
    """The number of the last event that each source sent to the case, by source id."""


class _Contents(Model):
    version: Literal[1] = 1
    last_number: _Number = 0
    """The highest number that a journal has had, so that none is used twice."""
    last_case_id: Name | None = None
    """The id of the case that was recorded last."""
    set_aside: bool = False
    """Whether the last case must stay off the screens after a restart, until it is reopened."""
    closed: tuple[ClosedCase, ...] = ()
    next_target: Annotated[str, AfterValidator(target_name)] | None = None
    """The nucleus that the team has chosen for the next trajectory."""


class CaseIndex:
    """The data folder's `cases.json`. A write that fails is tried again by `check`."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / FILE_NAME
        self._unsaved = False
        self.contents = self._read()

    def is_closed(self, case_id: str) -> bool:
        """Return whether a closed case had this id, at the service or at its source."""
        return any(case_id in (c.case_id, c.source_case_id) for c in self.contents.closed)

    def closed_for(self, source_id: str) -> ClosedCase | None:
        """Return the last closed case that this source sent events to."""
        cases = (case for case in self.contents.closed if source_id in case.last_seqs)
        return max(cases, key=lambda case: case.last_seqs[source_id], default=None)

    def add_closed(self, case: ClosedCase) -> None:
        """Remember a closed case for good."""
        self.update(closed=(*self.contents.closed, case))

    def update(self, **fields: object) -> None:
        """Update some fields, and force them to the disk."""
        changed = self.contents.model_copy(update=fields)
        if changed != self.contents:
            self.contents = changed
            self._write()

    def check(self) -> None:
        """Write the file again if the last write failed, or if it has gone from its folder."""
        has_gone = self._path.parent.is_dir() and not os.path.lexists(self._path)
        if self._unsaved or (has_gone and self.contents.closed):
            self._write()

    def _read(self) -> _Contents:
        data = b""
        try:
            data = read_small(self._path, _MOST_BYTES)
            return _Contents.model_validate_json(data)
        except FileNotFoundError:
            return _Contents()
        except (OSError, ValidationError):
            log.warning(
                "%s: cannot be read, and is begun anew. Restart any source that is still running",
                self._path,
            )
            return _Contents(closed=_readable_closings(data))

    def _write(self) -> None:
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            write_atomically(self._path, self.contents.model_dump_json().encode())
        except OSError as error:
            if not self._unsaved:
                log.error("%s: cannot be written: %s", self._path, error.strerror)
            self._unsaved = True
        else:
            self._unsaved = False


def _readable_closings(data: bytes) -> tuple[ClosedCase, ...]:
    """Return the closed cases that a damaged index still holds whole, so that none comes back."""
    entries = None
    with contextlib.suppress(ValueError, AttributeError):
        entries = pydantic_core.from_json(data).get("closed")
    closings = []
    for entry in entries if isinstance(entries, list) else ():
        with contextlib.suppress(ValidationError):
            closings.append(ClosedCase.model_validate(entry))
    return tuple(closings)
