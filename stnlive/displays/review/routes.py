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
from stnlive.displays.review.jobs import (
    ListedTrack,
    NoPatientError,
    PreparedTrack,
    PreparedTrajectory,
    check_unchanged,
)
from stnlive.displays.review.library import Library
from stnlive.displays.review.opening import OpenArchive
from stnlive.displays.web.access import may_write
from stnlive.displays.web.case_routes import READ_ONLY
from stnlive.displays.web.hosting import is_from_our_page, json_response, refusal_response
from stnlive.displays.web.signal_routes import framed
from stnlive.protocol import limits
from stnlive.protocol.aims import aim_of
from stnlive.protocol.base import DepthMm, Model
from stnlive.protocol.detection import STN
from stnlive.protocol.names import printable
from stnlive.protocol.signal import Signal
from stnlive.recordings.errors import tells_of_loss
from stnlive.recordings.trajectory import Trajectory, joined_uv
from stnlive.settings.targets import find_target, target_title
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


class _OwnTarget(_Address):
    target: _Text


class ReviewRoutes:
    """The handlers of those routes."""

    def __init__(
        self, library: Library, archive: OpenArchive, settings: Settings, how: str
    ) -> None:
        """Begin a review. `how` describes the reading options, and goes into the review's id."""
        self._library = library
        self._rater = archive.rater
        self._notices = list(map(_shown_text, archive.notices))
        self._settings = settings
        titles = {name: target.title for name, target in settings.targets.items()}
        self._targets = {STN: target_title(STN), **titles}
        # The same after a restart, so that an open page goes on where it was.
        facts = [archive.checks, self._rater.table.path, self._rater.blind, how]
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
        writes = {"/marks": self._edit, "/target": self._set_target}
        return routes + [web.post(path, _refusing(self._guarded(w))) for path, w in writes.items()]

    def _guarded(self, write: Handler) -> Handler:
        async def answer(request: web.Request) -> web.StreamResponse:
            if not is_from_our_page(request):
                return refusal_response(403, "it did not come from this review's page")
            if not may_write(request, self._settings.display):
                return refusal_response(403, READ_ONLY.removeprefix("not saved: "))
            return await write(request)

        return answer

    async def _cases(self, request: web.Request) -> web.Response:
        cases = await asyncio.to_thread(self._progress)
        if any(case["done"] and not case["tracks"] and not case["is_unreadable"] for case in cases):
            self._library.list_ahead()
        return json_response(
            {
                "review_id": self._id,
                "rater": self._rater.name,
                "blind": self._rater.blind,
                "may_write": may_write(request, self._settings.display),
                "notices": self._notices,
                "targets": self._targets,
                "cases": cases,
            }
        )

    def _progress(self) -> list[dict[str, Any]]:
        rows = []
        cases = self._library.cases
        for number, (marked, target) in enumerate(self._rater.overview(cases)):
            case = cases[number]
            self._library.targets[number] = target
            takes_borders = aim_of(target).has_borders if target else None
            listed = self._library.listed.get(number, ())
            problem = self._library.problems.get(number)
            tracks = [
                {
                    "trajectory": track.trajectory,
                    "electrode": track.electrode,
                    "is_begun": bool(marked.get(track.key)),
                    "is_done": is_complete(marked.get(track.key, ()), takes_borders),
                }
                for track in listed
            ]
            rows.append(
                {
                    "name": _shown_text(case.path.name if case.name == "." else case.name),
                    "tracks": tracks or None,
                    "done": sum(is_complete(marks, takes_borders) for marks in marked.values()),
                    "is_unreadable": problem is not None,
                    "has_no_patient": isinstance(problem, NoPatientError),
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
            prepared = await self._as_marked(address)
        finally:
            self._library.look_ahead((number, listed.trajectory_index))
        track = prepared.tracks[listed.electrode]
        warnings = list(map(_shown_text, prepared.warnings))
        facts = {
            "track": address.descent,
            "count": count,
            "trajectory": listed.trajectory,
            "answers": ANSWERS if aim_of(track.target).has_borders else {REGION: [CANNOT_TELL]},
            "regions": self._regions(track),
            "marks": await self._stored(address),
            "losses": [text for text in warnings if tells_of_loss(text)],
            "remarks": [text for text in warnings if not tells_of_loss(text)],
        }
        body = b'{"facts":%b,"shown":%b}' % (to_json(facts), track.shown)
        return web.Response(body=body, content_type="application/json")

    async def _marks(self, request: web.Request) -> web.Response:
        return json_response(await self._stored(_Address.model_validate(dict(request.query))))

    async def _edit(self, request: web.Request) -> web.Response:
        """Check and store a change to one track's marks, and answer with the stored marks."""
        edit = _Edit.model_validate_json(await request.read())
        listed = await self._listed(edit)
        before, after = (
            tuple(Mark(**vars(mark)) for mark in marks) for marks in (edit.before, edit.after)
        )
        track = (await self._as_marked(edit)).tracks[listed.electrode]
        for mark in set(after) - set(before):
            self._check(mark, track)
        case = self._library.cases[self._number(edit)]
        stored = await asyncio.to_thread(self._rater.edit, case, listed, before, after)
        return json_response(_listed_marks(stored))

    async def _set_target(self, request: web.Request) -> web.Response:
        chosen = _OwnTarget.model_validate_json(await request.read())
        if chosen.target not in self._targets:
            raise StnliveError("there is no such target")
        case = self._library.cases[self._number(chosen)]
        await asyncio.to_thread(self._rater.set_target, case, chosen.target)
        return json_response({})

    async def _as_marked(self, address: _Address) -> PreparedTrajectory:
        """Return a trajectory for its case's own target, or else for the one that its marks fit."""
        number = self._number(address)
        listed = await self._listed(address)
        case = self._library.cases[number]
        self._library.targets[number] = await asyncio.to_thread(self._rater.target, case)
        prepared = await self._prepared(address)
        marks = await asyncio.to_thread(self._rater.marks_of, case, listed)
        has_borders = aim_of(prepared.tracks[listed.electrode].target).has_borders
        are_hidden = all((mark.kind == REGION) == has_borders for mark in marks)
        if marks and are_hidden and (target := self._target_of(marks)):
            self._library.marked_for[number, listed.trajectory_index] = target
            return await self._prepared(address)
        return prepared

    def _target_of(self, marks: Marks) -> str | None:
        """Return the first target that these marks fit."""
        if marks[0].kind != REGION:
            return STN
        names = {mark.answer for mark in marks} - {UNNAMED_REGION, CANNOT_TELL}
        targets = self._settings.targets.items()
        return next((name for name, target in targets if names <= set(target.regions)), None)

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
        number = self._number(address)
        electrode = (await self._listed(address)).electrode
        trajectory = (await self._prepared(address)).trajectory
        # The samples are read only now, and another patient's folder may have taken the name.
        case, check = self._library.cases[number], self._library.checks[number]
        await asyncio.to_thread(check_unchanged, case, check)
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
        electrode = (await self._listed(address)).electrode
        return (await self._prepared(address)).tracks[electrode].traces

    async def _stored(self, address: _Address) -> list[dict[str, Any]]:
        listed = await self._listed(address)
        case = self._library.cases[self._number(address)]
        return _listed_marks(await asyncio.to_thread(self._rater.marks_of, case, listed))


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
