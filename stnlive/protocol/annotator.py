"""The writing end, for programs that annotate a case."""

import secrets
import time
from functools import cached_property
from typing import Any, Self, TypeVar

import zmq
from pydantic import ValidationError

from stnlive.core.errors import StnliveError
from stnlive.protocol import codec, sockets
from stnlive.protocol.annotation import Annotation, Setup
from stnlive.protocol.delivery import SetDepth
from stnlive.protocol.edits import (
    ALREADY,
    Annotate,
    Change,
    CloseCase,
    CorrectDepth,
    EndTrajectory,
    NextTrajectory,
    Receipt,
    ReopenCase,
    Reveal,
    SetUp,
    Undo,
    Withdraw,
)
from stnlive.protocol.link import Link, Port

RESEND_S = 0.5
RETRY_S = 0.1
_RECEIPT = codec.by_type(Receipt)
_UNITS = {"_mm": "mm", "_ma": "mA"}
_THRESHOLDS = ("benefit_ma", "side_effect_ma")
C = TypeVar("C", bound=Change)


class NotSavedError(StnliveError):
    """The error for an edit that the service would not store. Its receipt says why."""

    def __init__(self, receipt: Receipt) -> None:
        super().__init__(f"not saved: {receipt.error}")
        self.receipt = receipt


class Annotator:
    """A writer of annotations. Each call returns once its edit is in the journal.

    Use it from one thread, and in a `with` block or with `close`. It connects at its first edit,
    so a bad `link` raises `StnliveError` only then.

    Parameters
    ----------
    link : Link, optional
        The service's address and keys. The default is the service on this machine. If the service
        has keys, this program's must be among its `writers`.
    patience_s : float, default 10.0
        The time for which each call goes on trying, in s, as across a restart of the service.
    """

    def __init__(self, link: Link | None = None, patience_s: float = 10.0) -> None:
        self._link = link or Link()
        self._timeout_s = patience_s
        self._writer = secrets.token_hex(8)
        self._case_id: str | None = None
        self._context: sockets.Context = zmq.Context()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def annotate(self, kind: str, *, descent: int | None = None, **fields: Any) -> Annotation:
        """Add an annotation to the present case.

        Parameters
        ----------
        kind : str
            The kind of annotation, such as "note" or "stn_entry". `Annotation.kind` lists them.
        descent : int, optional
            The trajectory's number in the case, from 1. The default is the latest.
        **fields : object
            The other fields of `Annotation`, such as `electrode`, or `depth_mm` in mm. The depth
            defaults to that of the present site, except for a lead.

        Returns
        -------
        Annotation
            The annotation as it was stored, with its id and all that the service filled in.

        Raises
        ------
        StnliveError
            If a field is unknown, out of range or not of this kind, no case is open, or the edit
            is not confirmed within `patience_s`.
        """
        annotation = _known({"kind": kind, **fields})
        return self._stored(self._ask(Annotate, descent=descent, annotation=annotation))

    def correct(self, annotation: Annotation, **fields: Any) -> Annotation:
        """Change some fields of a stored annotation. Its other fields stay as they now are.

        Parameters
        ----------
        annotation : Annotation
            The stored version to correct, as `annotate` returned it or an `Estimate` holds it.
        **fields : object
            The fields of `Annotation` to change, with their new values. `descent` may name the
            annotation's trajectory.

        Returns
        -------
        Annotation
            The annotation as it is now stored.

        Raises
        ------
        StnliveError
            If another writer has since removed the annotation or changed one of these fields, a
            later annotation has superseded it, a field is invalid, or the edit is not confirmed
            within `patience_s`.
        """
        descent = fields.pop("descent", None)
        return self._stored(self._ask(Annotate, descent=descent, **correction(annotation, fields)))

    def withdraw(self, annotation_id: str | None = None, descent: int | None = None) -> Annotation:
        """Take back an annotation.

        Parameters
        ----------
        annotation_id : str, optional
            The annotation's `id`. The default is the trajectory's latest, whoever made it.
        descent : int, optional
            The trajectory's number in the case, from 1. The default is the one that has the
            annotation, or else the latest.

        Returns
        -------
        Annotation
            The annotation that was withdrawn.

        Raises
        ------
        StnliveError
            If there is no such annotation, no case is open, or the edit is not confirmed within
            `patience_s`.
        """
        return self._stored(self._ask(Withdraw, descent=descent, annotation_id=annotation_id))

    def set_up(self, setup: Setup, descent: int | None = None, base: Setup | None = None) -> None:
        """Replace a trajectory's setup, or only some of its fields.

        Parameters
        ----------
        setup : Setup
            The new setup.
        descent : int, optional
            The trajectory's number in the case, from 1. The default is the latest.
        base : Setup, optional
            The setup that the caller saw. If given, only the fields that differ from it are
            changed.

        Raises
        ------
        StnliveError
            If the holes do not fit the electrodes or the Ben-gun, another writer has changed one of
            the fields since `base`, no case is open, or the edit is not confirmed within
            `patience_s`.
        """
        self._ask(SetUp, descent=descent, setup=setup, base=base)

    def correct_depth(self, shift_mm: float, descent: int | None = None) -> str:
        """Move all depths of a trajectory whose reading at target was wrong, later ones too.

        Parameters
        ----------
        shift_mm : float
            What to add to the depths as they were recorded, in mm. It replaces any earlier
            correction, so 0 restores them.
        descent : int, optional
            The trajectory's number in the case, from 1. The default is the latest.

        Returns
        -------
        str
            A sentence that says what was moved.

        Raises
        ------
        StnliveError
            If a depth would be out of range, no case is open, or the edit is not confirmed within
            `patience_s`.
        """
        return self._see_to(CorrectDepth, descent=descent, shift_mm=shift_mm)

    def reveal(self, descent: int | None = None) -> str:
        """End the shadow for the present side, for good.

        Parameters
        ----------
        descent : int, optional
            The number of a trajectory of the side, from 1. The default is the latest.

        Returns
        -------
        str
            A sentence that says which trajectories are revealed.

        Raises
        ------
        StnliveError
            If no case is open, it is not in shadow, or the edit is not confirmed within
            `patience_s`.
        """
        return self._see_to(Reveal, descent=descent)

    def next_trajectory(self, name: str | None = None) -> str:
        """End the live source's trajectory. The next begins when the drive advances.

        It does what `next` does at the source's terminal, unless a trajectory of this name is
        being recorded already. Nothing reaches the device.

        Parameters
        ----------
        name : str, optional
            The next trajectory's name, such as "RT1". By default the source numbers it.

        Returns
        -------
        str
            A sentence that says what was done.

        Raises
        ------
        StnliveError
            If no source can obey, or the request is not confirmed within `patience_s`.
        """
        return self._see_to(NextTrajectory, name=name)

    def end_trajectory(self) -> str:
        """End the live source's trajectory, as `end` at its terminal does.

        The source then records nothing until it is told to. Nothing reaches the device.

        Returns
        -------
        str
            A sentence that says what was done.

        Raises
        ------
        StnliveError
            If no source can obey, or the request is not confirmed within `patience_s`.
        """
        return self._see_to(EndTrajectory)

    def undo(self) -> str:
        """Take back this annotator's last edit.

        Returns
        -------
        str
            A sentence that says what was taken back.

        Raises
        ------
        StnliveError
            If this annotator has no edit to take back, another writer has changed the same thing
            since, or the edit is not confirmed within `patience_s`.
        """
        return self._ask(Undo).text

    def reopen(self, number: int | None = None) -> str:
        """Show a case that was never closed, and from then on write to no other.

        Parameters
        ----------
        number : int, optional
            The number in the name of the case's journal. The default is the last case.

        Returns
        -------
        str
            The case's id, which `close_case` takes.

        Raises
        ------
        StnliveError
            If the case is closed, its journal is missing or unreadable, another case is being
            recorded, or the edit is not confirmed within `patience_s`.
        """
        self._case_id = self._ask(ReopenCase, number=number).case_id
        return self._case_id or ""

    def close_case(self, case_id: str) -> None:
        """End a case for good, so that the next trajectory begins another journal.

        Parameters
        ----------
        case_id : str
            The id of the case on show, from `reopen` or a `TrajectoryState`.

        Raises
        ------
        StnliveError
            If that case is not on show, a trajectory is still being recorded, or the edit is not
            confirmed within `patience_s`.
        """
        self._ask(CloseCase, case_id=case_id)

    def close(self) -> None:
        """Close the connection."""
        self._context.destroy()

    @cached_property
    def _socket(self) -> sockets.Socket:
        """The connection to the service.

        It is made on first use, since a key that may not write should raise no alarm until it
        tries.
        """
        return sockets.connect(self._context, zmq.DEALER, self._link, Port.SNAPSHOT, 8)

    def _ask(self, model: type[Change], **fields: Any) -> Receipt:
        identity = {"writer": self._writer, "case_id": self._case_id}
        return deliver(self, new_edit(model, **identity | fields))

    def _see_to(self, model: type[Change], **fields: Any) -> str:
        """Ask for something that may be so already, and return the service's sentence on it."""
        try:
            return self._ask(model, **fields).text
        except NotSavedError as error:
            if error.receipt.code != ALREADY:
                raise
            return str(error.receipt.error)

    def _stored(self, receipt: Receipt) -> Annotation:
        if receipt.annotation is None:
            raise StnliveError(f"{self._link} did not say what it stored")
        return receipt.annotation

    def _exchange(self, edit: Change | SetDepth) -> Receipt | None:
        """Send an edit until it is settled or time runs out. Return the last receipt, if any."""
        frames = codec.encode(edit)
        receipt = None
        deadline = time.monotonic() + self._timeout_s
        while (left_s := deadline - time.monotonic()) > 0:
            wait_ms = sockets.milliseconds(min(left_s, RESEND_S))
            if self._socket.poll(wait_ms, zmq.POLLOUT) and sockets.try_send(self._socket, frames):
                receipt = self._receipt(edit.request_id, wait_ms)
                if receipt is not None and not receipt.retry:
                    break
                time.sleep(RETRY_S)
        return receipt

    def _receipt(self, request_id: str, wait_ms: int) -> Receipt | None:
        while self._socket.poll(wait_ms):
            try:
                receipt = codec.decode(self._socket.recv_multipart(), _RECEIPT)
            except codec.MalformedError as error:
                raise StnliveError(f"{self._link} gave an unreadable answer: {error}") from None
            if receipt is not None and receipt.request_id == request_id:
                return receipt
        return None


def new_edit(model: type[C], **fields: Any) -> C:
    """Return an edit with a new request id, or raise `StnliveError` for a bad field."""
    try:
        return model(request_id=secrets.token_hex(8), **fields)
    except ValidationError as error:
        raise StnliveError(first_problem(error)) from None


def correction(annotation: Annotation, fields: dict[str, Any]) -> dict[str, Any]:
    """Return the fields of the `Annotate` that changes some fields of a stored annotation."""
    moved = {"sites": ()} if "depth_mm" in fields else {}
    corrected = _known({**vars(annotation), **moved, **fields})
    is_same_one = bool(annotation.id) and corrected["id"] == annotation.id
    base = annotation if is_same_one else None
    return {"annotation": corrected, "base": base, "changed": tuple(fields)}


def deliver(annotator: Annotator, edit: Change | SetDepth) -> Receipt:
    """Send a ready-made edit. Return its receipt if it is stored, or raise `StnliveError`."""
    receipt = annotator._exchange(edit)
    if receipt is None:
        keys = " (or this key is not among its `writers`)" if annotator._link.own_key else ""
        raise StnliveError(f"not confirmed: no answer from a service at {annotator._link}{keys}")
    if receipt.error is not None:
        raise NotSavedError(receipt)
    return receipt


def first_problem(error: ValidationError) -> str:
    """Return the first field that a model refused and why, without its value."""
    first = error.errors(include_url=False, include_input=False)[0]
    field = next((str(part) for part in reversed(first["loc"]) if isinstance(part, str)), "request")
    unit = _UNITS.get(field[-3:])
    bounds = first.get("ctx", {})
    quantity = field[:-3].replace("_", " ") + (" threshold" if field in _THRESHOLDS else "")
    if unit and first["type"] == "less_than_equal":
        return f"the {quantity} can be at most {bounds['le']:g} {unit}"
    if unit and first["type"] == "greater_than_equal":
        return f"the {quantity} cannot be below {bounds['ge']:g} {unit}"
    if first["type"] == "string_too_long":
        return f"the {field} can have at most {bounds['max_length']} characters"
    return f"{field}: {first['msg']}"


def _known(fields: dict[str, Any]) -> dict[str, Any]:
    unknown = fields.keys() - Annotation.model_fields.keys()
    if unknown:
        raise StnliveError(f"an annotation has no field {min(unknown)!r}")
    return fields
