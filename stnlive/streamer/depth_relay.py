"""The relay of a typed depth to a source that has no depth reading."""

from stnlive.protocol import codec, limits, sockets
from stnlive.protocol.base import shifted_mm
from stnlive.protocol.delivery import SetDepth
from stnlive.protocol.edits import Receipt
from stnlive.streamer.edit_handler import READ_ONLY
from stnlive.streamer.intake import Intake

SET_DEPTH = SetDepth.TYPE.encode()


def relay_depth(frames: codec.Frames, may_write: bool, intake: Intake, shift_mm: float) -> Receipt:
    """Pass a typed depth to the source, and return the receipt for its writer.

    The receipt asks for a retry until the source's heartbeat confirms the depth. A depth is typed
    as the page shows it, so the source gets it without the `shift_mm` that the service will add.
    """
    try:
        typed = codec.build(SetDepth, codec.unpack_request(frames), frames)
    except codec.MalformedError as error:
        request_id = str(codec.peek(frames, "request_id").get("request_id", ""))
        return Receipt(request_id=request_id[: limits.MAX_NAME_LENGTH], error=str(error))
    source = intake.sources.active_source
    if not may_write:
        return Receipt(request_id=typed.request_id, error=READ_ONLY)
    if source and source.heartbeat and source.heartbeat.depth_request == typed.request_id:
        return Receipt(request_id=typed.request_id)
    if source is None or source.route is None or not intake.sources.health().takes_depth:
        return Receipt(request_id=typed.request_id, error="no source is waiting for a typed depth")
    if typed.depth_mm is not None:
        typed = typed.model_copy(update={"depth_mm": shifted_mm(typed.depth_mm, -shift_mm)})
        if abs(typed.depth_mm or 0.0) > limits.MAX_DEPTH_MM:
            return Receipt(request_id=typed.request_id, error="that depth is out of range")
    sockets.try_send(intake.socket, [source.route, *codec.encode(typed)])
    return Receipt(request_id=typed.request_id, error="the source has not answered", retry=True)
