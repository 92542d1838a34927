"""The writing end, for programs that annotate a case."""

import secrets
import time
from functools import cached_property
from typing import Any, Self, TypeVar

import zmq
from pydantic import ValidationError

from stnlive.protocol import codec, sockets
from stnlive.protocol.annotation import Annotation, Setup
from stnlive.protocol.changes import (
    Annotate,
    Change,
    CloseCase,
    Receipt,
    ReopenCase,
    SetUp,
    Undo,
    Withdraw,
)
from stnlive.protocol.delivery import SetDepth
from stnlive.protocol.errors import StnliveError
from stnlive.protocol.link import Link, Port

RESEND_S = 0.5
RETRY_S = 0.1
_RECEIPT = codec.by_type(Receipt)
_UNITS = {"_mm": "mm", "_ma": "mA"}
_THRESHOLDS = ("benefit_ma", "side_effect_ma")
C = TypeVar("C", bound=Change)


class NotSavedError(StnliveError):
    """A change that the service would not store. Its receipt says why."""

    def __init__(self, receipt: Receipt) -> None:
        super().__init__(f"not saved: {receipt.error}")
        self.receipt = receipt


class Annotator:
    """A writer of annotations. Each call returns once its change is in the journal.

    Otherwise it raises `StnliveError`. `descent` is a trajectory's number, by default the latest.
    Use it from one thread.
    """

    def __init__(self, link: Link | None = None, patience_s: float = 10.0) -> None:
        """A call goes on trying for `patience_s`, as across a restart of the service."""
        self._link = link or Link()
        self._patience_s = patience_s
        self._writer = secrets.token_hex(8)
        self._case_id: str | None = None
        self._context: sockets.Context = zmq.Context()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def annotate(self, kind: str, *, descent: int | None = None, **fields: Any) -> Annotation:
        """Add an annotation with these fields of `Annotation`, and return it as it was stored."""
        annotation = _known({"kind": kind, **fields})
        return self._stored(self._ask(Annotate, descent=descent, annotation=annotation))

    def correct(self, annotation: Annotation, **fields: Any) -> Annotation:
        """Change some fields of a stored annotation, and return it.

        Its other fields stay as they now are. It fails if another writer has removed the
        annotation, or changed one of these fields, since this version of it was stored.
        """
        descent = fields.pop("descent", None)
        return self._stored(self._ask(Annotate, descent=descent, **correction(annotation, fields)))

    def withdraw(self, annotation_id: str | None = None, descent: int | None = None) -> Annotation:
        """Take back an annotation, by default the trajectory's latest, and return it."""
        return self._stored(self._ask(Withdraw, descent=descent, annotation_id=annotation_id))

    def set_up(self, setup: Setup, descent: int | None = None, base: Setup | None = None) -> None:
        """Replace a trajectory's setup, or only those fields that differ from `base`."""
        self._ask(SetUp, descent=descent, setup=setup, base=base)

    def undo(self) -> str:
        """Take back this annotator's own last change, and return a sentence that says what."""
        return self._ask(Undo).text

    def reopen(self, number: int | None = None) -> str:
        """Show the unclosed case with this number, by default the last, and return its id.

        From then on this annotator writes to that case, and to no other.
        """
        self._case_id = self._ask(ReopenCase, number=number).case_id
        return self._case_id or ""

    def close_case(self, case_id: str) -> None:
        """End this case for good, so that the next trajectory begins another journal."""
        self._ask(CloseCase, case_id=case_id)

    def close(self) -> None:
        """Close the connection."""
        self._context.destroy()

    @cached_property
    def _socket(self) -> sockets.Socket:
        """Made on first use: a key that may not write should raise no alarm until it tries."""
        return sockets.connect(self._context, zmq.DEALER, self._link, Port.SNAPSHOT, 8)

    def _ask(self, model: type[Change], **fields: Any) -> Receipt:
        own = {"writer": self._writer, "case_id": self._case_id}
        return deliver(self, new_change(model, **own | fields))

    def _stored(self, receipt: Receipt) -> Annotation:
        if receipt.annotation is None:
            raise StnliveError(f"{self._link} did not say what it stored")
        return receipt.annotation

    def _exchange(self, change: Change | SetDepth) -> Receipt | None:
        """Return the last receipt that came within the patience, if any did."""
        frames, receipt = codec.encode(change), None
        deadline = time.monotonic() + self._patience_s
        while (left_s := deadline - time.monotonic()) > 0:
            wait_ms = sockets.milliseconds(min(left_s, RESEND_S))
            if self._socket.poll(wait_ms, zmq.POLLOUT) and sockets.offer(self._socket, frames):
                receipt = self._receipt(change.request_id, wait_ms)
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


def new_change(model: type[C], **fields: Any) -> C:
    """Return a change with a new request id, or raise `StnliveError` for a bad field."""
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


def deliver(annotator: Annotator, change: Change | SetDepth) -> Receipt:
    """Send a ready-made change. Return its receipt if it is stored, or raise `StnliveError`."""
    if (receipt := annotator._exchange(change)) is None:
        keys = " (or this key is not among its `writers`)" if annotator._link.own_key else ""
        raise StnliveError(f"not confirmed: no answer from a service at {annotator._link}{keys}")
    if receipt.error is not None:
        raise NotSavedError(receipt)
    return receipt


def first_problem(error: ValidationError) -> str:
    """Return the first field that a model refused and why, without its value."""
    first = error.errors(include_url=False, include_input=False)[0]
    field = next((str(part) for part in reversed(first["loc"]) if isinstance(part, str)), "request")
    unit, bounds = _UNITS.get(field[-3:]), first.get("ctx", {})
    quantity = field[:-3].replace("_", " ") + (" threshold" if field in _THRESHOLDS else "")
    if unit and first["type"] == "less_than_equal":
        return f"the {quantity} can be at most {bounds['le']:g} {unit}"
    if unit and first["type"] == "greater_than_equal":
        return f"the {quantity} cannot be below {bounds['ge']:g} {unit}"
    return f"{field}: {first['msg']}"


def _known(fields: dict[str, Any]) -> dict[str, Any]:
    if unknown := fields.keys() - Annotation.model_fields.keys():
        raise StnliveError(f"an annotation has no field {min(unknown)!r}")
    return fields
