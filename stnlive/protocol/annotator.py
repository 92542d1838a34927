"""The writing end, for programs that annotate a case."""

import secrets
import time
from functools import cached_property
from typing import Any, Self

import zmq
from pydantic import ValidationError

from stnlive.protocol import codec, sockets
from stnlive.protocol.annotation import Annotation, Setup
from stnlive.protocol.changes import Annotate, Change, CloseCase, Receipt, SetUp, Withdraw
from stnlive.protocol.delivery import SetDepth
from stnlive.protocol.errors import StnliveError
from stnlive.protocol.link import Link, Port

RESEND_S = 0.5
RETRY_S = 0.1
_RECEIPT = codec.by_type(Receipt)


class Annotator:
    """A writer of annotations. Each call returns once its change is in the journal.

    Otherwise it raises `StnliveError`. `descent` is a trajectory's number, by default the latest.
    Use it from one thread.
    """

    def __init__(self, link: Link | None = None, patience_s: float = 10.0) -> None:
        """A call goes on trying for `patience_s`, as across a restart of the service."""
        self._link = link or Link()
        self._patience_s = patience_s
        self._context: sockets.Context = zmq.Context()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def annotate(self, kind: str, *, descent: int | None = None, **fields: Any) -> Annotation:
        """Add an annotation with these fields of `Annotation`, and return it as it was stored."""
        if unknown := fields.keys() - Annotation.model_fields.keys():
            raise StnliveError(f"an annotation has no field {min(unknown)!r}")
        return self._stored(
            self._ask(Annotate, descent=descent, annotation={"kind": kind, **fields})
        )

    def correct(self, annotation: Annotation, **fields: Any) -> Annotation:
        """Change some fields of a stored annotation, and return it."""
        moved = {"sites": ()} if "depth_mm" in fields else {}
        return self.annotate(**{**vars(annotation), **moved, **fields})

    def withdraw(self, annotation_id: str | None = None, descent: int | None = None) -> Annotation:
        """Take back an annotation, by default the trajectory's latest, and return it."""
        return self._stored(self._ask(Withdraw, descent=descent, annotation_id=annotation_id))

    def set_up(self, setup: Setup, descent: int | None = None) -> None:
        """Replace a trajectory's setup."""
        self._ask(SetUp, descent=descent, setup=setup)

    def close_case(self, case_id: str) -> None:
        """End this case, so that the next trajectory begins another journal."""
        self._ask(CloseCase, case_id=case_id)

    def close(self) -> None:
        """Close the connection."""
        self._context.destroy()

    @cached_property
    def _socket(self) -> sockets.Socket:
        """Made on first use: a key that may not write should raise no alarm until it tries."""
        return sockets.connect(self._context, zmq.DEALER, self._link, Port.SNAPSHOT, 8)

    def _ask(self, model: type[Change], **fields: Any) -> Receipt:
        try:
            change = model(request_id=secrets.token_hex(8), **fields)
        except ValidationError as error:
            raise StnliveError(first_problem(error)) from None
        return deliver(self, change)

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


def deliver(annotator: Annotator, change: Change | SetDepth) -> Receipt:
    """Send a ready-made change. Return its receipt if it is stored, or raise `StnliveError`."""
    if (receipt := annotator._exchange(change)) is None:
        keys = " (or it does not know this key)" if annotator._link.own_key else ""
        raise StnliveError(f"not confirmed: no answer from a service at {annotator._link}{keys}")
    if receipt.error is not None:
        raise StnliveError(f"not saved: {receipt.error}")
    return receipt


def first_problem(error: ValidationError) -> str:
    """Return the first field that a model refused and why, without its value."""
    first = error.errors(include_url=False, include_input=False)[0]
    field = next((str(part) for part in reversed(first["loc"]) if isinstance(part, str)), "request")
    return f"{field}: {first['msg']}"
