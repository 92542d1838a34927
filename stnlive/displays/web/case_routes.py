"""The routes by which the page edits the case, lays a lead, and fetches the report."""

import asyncio
import json

from aiohttp import web
from pydantic import ValidationError

from stnlive.analysis.wording import plans, team
from stnlive.core.errors import StnliveError
from stnlive.displays.web.access import may_write
from stnlive.displays.web.broadcaster import Broadcaster
from stnlive.displays.web.hosting import is_from_our_page, json_response, refusal_response
from stnlive.planning.placement import plan_lead, with_team_borders
from stnlive.protocol.annotator import Annotator, NotSavedError, deliver, first_problem
from stnlive.protocol.delivery import LONG_STEP_MM, SetDepth
from stnlive.protocol.edits import REQUESTS, Change, Receipt
from stnlive.protocol.limits import MAX_DEPTH_MM
from stnlive.protocol.link import Link
from stnlive.settings.choices import REGION_RULES, RULES
from stnlive.settings.display import DisplaySettings
from stnlive.settings.leads import LeadSettings, find_lead
from stnlive.settings.targets import Targets, lead_rule

TIMEOUT_S = 6.0
"""Long enough for a restarted service to show its case again."""
WRITES_AT_ONCE = 4
READ_ONLY = "not saved: this page may only read. Writing needs `write_token` under [display]"
_REQUESTS: dict[bytes, type[Change | SetDepth]] = {**REQUESTS, SetDepth.TYPE.encode(): SetDepth}


class CaseRoutes:
    """The handlers of those routes. With no `link` there is no service to write to."""

    def __init__(
        self,
        broadcaster: Broadcaster,
        display: DisplaySettings,
        leads: LeadSettings,
        targets: Targets,
        link: Link | None,
    ) -> None:
        self._targets = targets
        self._broadcaster = broadcaster
        self._display = display
        self._leads = leads
        self._link = link
        self._writes = asyncio.Semaphore(WRITES_AT_ONCE)
        self._reporting = asyncio.Lock()

    def table(self) -> list[web.RouteDef]:
        """Return the routes."""
        reads = {"/options": self._options, "/plan": self._plan, "/report": self._report}
        return [web.post("/change", self._edit), *(web.get(*read) for read in reads.items())]

    async def _options(self, request: web.Request) -> web.Response:
        default_lead = self._leads.default()
        return json_response(
            {
                "may_write": self._link is not None and may_write(request, self._display),
                "has_write_token": bool(self._display.write_token),
                "long_step_mm": LONG_STEP_MM,
                "leads": self._leads.catalogue,
                "lead": default_lead and default_lead.name,
                "rule": self._leads.rule,
                "targets": self._targets,
            }
        )

    async def _edit(self, request: web.Request) -> web.Response:
        if not is_from_our_page(request):
            return refusal_response(403, "not saved: it did not come from this display's page")
        if self._link is None or not may_write(request, self._display):
            return refusal_response(403, READ_ONLY)
        try:
            fields = json.loads(await request.read())
            edit = _REQUESTS[fields["type"].encode()].model_validate(fields)
        except ValidationError as error:
            return refusal_response(400, f"not saved: {first_problem(error)}")
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
            return refusal_response(400, "not saved: that is no edit")
        if self._writes.locked():
            return refusal_response(429, "not saved: too many edits at once")
        async with self._writes:
            try:
                return json_response(await asyncio.to_thread(_deliver, self._link, edit))
            except NotSavedError as error:
                return json_response(error.receipt.model_copy(update={"error": str(error)}), 409)
            except StnliveError as error:
                return json_response({"error": str(error), "code": "unconfirmed"}, 409)

    async def _plan(self, request: web.Request) -> web.Response:
        query = request.query
        try:
            state = self._broadcaster.state(query["case_id"], int(query["descent"]))
            estimate = (
                {e.electrode: e for e in state.estimates}[query["electrode"]] if state else None
            )
            lead, rule = find_lead(query["lead"], self._leads.catalogue), query["rule"]
            edge_mm = float(query["lowest_contact_mm"]) if "lowest_contact_mm" in query else None
        except (KeyError, ValueError, StnliveError):
            estimate = None
        if (
            estimate is None
            or rule not in (*RULES, *REGION_RULES)
            or not abs(edge_mm or 0) <= MAX_DEPTH_MM
        ):
            return refusal_response(400, "there is no such track, lead, rule or depth")
        estimate = with_team_borders(estimate) if "team_borders" in query else estimate
        chosen = lead_rule(estimate.target, self._leads, self._targets, rule, query.get("region"))
        plan = plan_lead(estimate, lead, chosen.name, chosen.shift_mm, edge_mm, chosen.region)
        placed_mm = plan.lowest_contact_mm
        return json_response(
            {
                "plan": plan,
                "position": "" if placed_mm is None else team.lead_position(lead, placed_mm),
                "reason": plans.proposal_text(plan.proposal),
                "columns": plans.level_columns(estimate),
                "rows": plans.level_rows(estimate, lead, plan.levels),
            }
        )

    async def _report(self, request: web.Request) -> web.Response:
        async with self._reporting:
            is_closed = "closed" in request.query
            copy = self._broadcaster.closed_case if is_closed else self._broadcaster.case_copy()
            if copy is None or not copy.states:
                raise web.HTTPNotFound(text="No case is open.\n")
            if request.query.get("case_id", copy.case_id) != copy.case_id:
                raise web.HTTPNotFound(text="That case is no longer on show.\n")

            def write() -> bytes:
                # Imported late: templates and readers would cost the server 5 MB all day.
                from stnlive.displays.report import contents
                from stnlive.displays.report.page import report_html

                case = contents.of_display(
                    copy.states, copy.traces(), copy.number, copy.source_kind, copy.health
                )
                if "no_free_text" in request.query:
                    case.drop_free_text()
                return report_html(case)

            body = await asyncio.to_thread(write)
        # A download: the report has a content policy of its own.
        headers = {"Content-Disposition": 'attachment; filename="stnlive-report.html"'}
        return web.Response(body=body, content_type="text/html", headers=headers)


def _deliver(link: Link, edit: Change | SetDepth) -> Receipt:
    with Annotator(link, TIMEOUT_S) as annotator:
        return deliver(annotator, edit)
