"""The routes of a review. A request names a case and a track by number, and never a file."""

import asyncio
import hashlib
from dataclasses import asdict
from typing import Annotated, Any

from aiohttp import web
from aiohttp.typedefs import Handler
from pydantic import Field, NonNegativeInt, ValidationError
from pydantic_core import to_json

from stnlive.core.errors import StnliveError
from stnlive.displays.review.jobs import ListedTrack, PreparedTrack, PreparedTrajectory
from stnlive.displays.review.library import Library
from stnlive.displays.review.rater import Rater
from stnlive.displays.web.access import may_write
from stnlive.displays.web.case_routes import READ_ONLY
from stnlive.displays.web.hosting import is_from_our_page, json_response, refusal_response
from stnlive.displays.web.signal_routes import framed
from stnlive.protocol import limits
from stnlive.protocol.aims import aim_of
from stnlive.protocol.base import DepthMm, Model
from stnlive.protocol.names import printable
from stnlive.protocol.signal import Signal
from stnlive.recordings.trajectory import Trajectory, joined_uv
from stnlive.settings.targets import find_target
from stnlive.settings.theatre import Settings
from stnlive.study.labels.marks import ANSWERS, CANNOT_TELL, REGION, Mark, Marks, is_complete

UNNAMED_REGION = "Unnamed"
_Text = Annotated[str, Field(max_length=limits.MAX_NAME_LENGTH)]


class _Address(Model):
    """The query that names a track. Its fields have the names that the live page's scripts use."""

    case_id: str
    """The review's id and the case's number, so that a page of another review is refused."""
    descent: NonNegativeInt
    """The track's number in its case, from 0."""
    index: NonNegativeInt = 0


class _GivenMark(Model):
    kind: _Text
    depth_mm: DepthMm | None = None
    answer: _Text = ""


class _Edit(_Address):
    before: tuple[_GivenMark, ...]
    after: tuple[_GivenMark, ...]


class ReviewRoutes:
    """The handlers of those routes."""

    def __init__(self, library: Library, rater: Rater, settings: Settings, how: str) -> None:
        """Begin a review. `how` describes the reading options, and goes into the review's id."""
        self._library = library
        self._rater = rater
        self._settings = settings
        # The same after a restart, so that an open page goes on where it was.
        facts = [library.cases, rater.table.path, rater.blind, how]
        self._id = hashlib.sha256(ascii(facts).encode()).hexdigest()[:12]

    def table(self) -> list[web.RouteDef]:
        """Return the routes."""
        reads = {
            "/cases": self._cases,
            "/track": self._track,
            "/marks": self._marks,
            "/trace": self._trace,
            "/traces": self._traces,
            "/signal": self._signal,
        }
        routes = [web.get(path, _refusing(handler)) for path, handler in reads.items()]
        return [*routes, web.post("/marks", _refusing(self._edit))]

    async def _cases(self, request: web.Request) -> web.Response:
        return json_response(
            {
                "review_id": self._id,
                "rater": self._rater.name,
                "blind": self._rater.blind,
                "may_write": may_write(request, self._settings.display),
                "cases": await asyncio.to_thread(self._progress),
            }
        )

    def _progress(self) -> list[dict[str, Any]]:
        rows = []
        for number, case in enumerate(self._library.cases):
            marked = self._rater.marks(case)
            listed = self._library.listed.get(number, ())
            tracks = [
                {
                    "trajectory": track.name.trajectory,
                    "electrode": track.name.electrode,
                    "is_begun": track.name.key() in marked,
                    "is_done": is_complete(marked.get(track.name.key(), ())),
                }
                for track in listed
            ]
            rows.append(
                {
                    "name": _shown_text(case.path.name if case.name == "." else case.name),
                    "tracks": tracks or None,
                    "done": sum(map(is_complete, marked.values())),
                    "is_unreadable": number in self._library.problems,
                }
            )
        return rows

    async def _track(self, request: web.Request) -> web.Response:
        """Answer with one track's data and marks, and start preparing the tracks that follow."""
        address = _Address.model_validate(dict(request.query))
        number = self._number(address)
        # A track number past the end gives the last track, as when stepping back into a case.
        count = len(await self._library.tracks(number))
        address = address.model_copy(update={"descent": min(address.descent, count - 1)})
        listed = await self._listed(address)
        try:
            track = (await self._prepared(address)).tracks[listed.name.electrode]
        finally:
            self._library.look_ahead((number, listed.trajectory_index))
        facts = {
            "track": address.descent,
            "count": count,
            "trajectory": listed.name.trajectory,
            "answers": ANSWERS if aim_of(track.target).has_borders else {REGION: [CANNOT_TELL]},
            "regions": self._regions(track),
            "marks": await self._stored(address),
        }
        body = b'{"facts":%b,"shown":%b}' % (to_json(facts), track.shown)
        return web.Response(body=body, content_type="application/json")

    async def _marks(self, request: web.Request) -> web.Response:
        return json_response(await self._stored(_Address.model_validate(dict(request.query))))

    async def _edit(self, request: web.Request) -> web.Response:
        """Check and store a change to one track's marks, and answer with the stored marks."""
        if not is_from_our_page(request):
            return refusal_response(403, "it did not come from this review's page")
        if not may_write(request, self._settings.display):
            return refusal_response(403, READ_ONLY.removeprefix("not saved: "))
        edit = _Edit.model_validate_json(await request.read())
        name = (await self._listed(edit)).name
        before, after = (
            tuple(Mark(**vars(mark)) for mark in marks) for marks in (edit.before, edit.after)
        )
        track = (await self._prepared(edit)).tracks[name.electrode]
        for mark in set(after) - set(before):
            self._check(mark, track)
        case = self._library.cases[self._number(edit)]
        stored = await asyncio.to_thread(self._rater.edit, case, name, before, after)
        return json_response(_listed_marks(stored))

    def _check(self, mark: Mark, track: PreparedTrack) -> None:
        if mark.depth_mm is not None and mark.depth_mm not in track.depths_mm:
            raise StnliveError(f"this track has no site at {mark.depth_mm:+g} mm")
        if (mark.kind == REGION) == aim_of(track.target).has_borders:
            raise StnliveError("the STN takes borders, and other targets take regions")
        if mark.kind == REGION and mark.answer not in (*self._regions(track), CANNOT_TELL):
            raise StnliveError("that region is not on the target's list")

    def _regions(self, track: PreparedTrack) -> list[str]:
        target = find_target(track.target, self._settings.targets)
        return [] if target is None else [*target.regions, UNNAMED_REGION]

    async def _trace(self, request: web.Request) -> web.Response:
        address = _Address.model_validate(dict(request.query))
        body = (await self._outlines(address)).get(address.index, b"null")
        return web.Response(body=body, content_type="application/json")

    async def _traces(self, request: web.Request) -> web.Response:
        outlines = await self._outlines(_Address.model_validate(dict(request.query)))
        body = b"{%b}" % b",".join(b'"%d":%b' % item for item in outlines.items())
        return web.Response(body=body, content_type="application/json")

    async def _signal(self, request: web.Request) -> web.Response:
        address = _Address.model_validate(dict(request.query))
        electrode = (await self._listed(address)).name.electrode
        trajectory = (await self._prepared(address)).trajectory
        signal = await asyncio.to_thread(_signal_of, trajectory, electrode, address.index)
        return web.Response(body=framed(signal))

    def _number(self, address: _Address) -> int:
        review_id, _, number = address.case_id.partition("-")
        if review_id != self._id:
            raise StnliveError("this page belongs to another review. Reload it")
        if not number.isdecimal() or len(number) > 9 or int(number) >= len(self._library.cases):
            raise StnliveError("there is no such case")
        return int(number)

    async def _listed(self, address: _Address) -> ListedTrack:
        tracks = await self._library.tracks(self._number(address))
        if address.descent >= len(tracks):
            raise StnliveError("there is no such track")
        return tracks[address.descent]

    async def _prepared(self, address: _Address) -> PreparedTrajectory:
        listed = await self._listed(address)
        return await self._library.trajectory((self._number(address), listed.trajectory_index))

    async def _outlines(self, address: _Address) -> dict[int, bytes]:
        electrode = (await self._listed(address)).name.electrode
        return (await self._prepared(address)).tracks[electrode].traces

    async def _stored(self, address: _Address) -> list[dict[str, Any]]:
        name = (await self._listed(address)).name
        case = self._library.cases[self._number(address)]
        marked = await asyncio.to_thread(self._rater.marks, case)
        return _listed_marks(marked.get(name.key(), ()))


def _refusing(handler: Handler) -> Handler:
    """Return a handler that answers bad input, or a case that cannot be read, with its cause."""

    async def answer(request: web.Request) -> web.StreamResponse:
        try:
            return await handler(request)
        except ValidationError:
            return refusal_response(400, "that request makes no sense")
        except StnliveError as error:
            return refusal_response(409, _shown_text(str(error)))

    return answer


def _listed_marks(marks: Marks) -> list[dict[str, Any]]:
    return [asdict(mark) for mark in marks]


def _shown_text(text: str) -> str:
    """Return a text that JSON can carry, though a file's name may be in no known encoding."""
    return printable(text.encode(errors="replace").decode())


def _signal_of(trajectory: Trajectory, name: str, index: int) -> Signal:
    if index >= len(trajectory.sites):
        raise StnliveError("there is no such site")
    (electrode,) = (candidate for candidate in trajectory.electrodes if candidate.name == name)
    samples_uv = joined_uv(trajectory.sites[index].load(), electrode.id, missing=0.0)
    if not len(samples_uv):
        raise StnliveError("this site has no signal")
    fetched_uv = samples_uv[: round(limits.MAX_FETCHED_S * trajectory.rate_hz)]
    return Signal(rate_hz=trajectory.rate_hz, data=fetched_uv.astype("<f4").tobytes())
