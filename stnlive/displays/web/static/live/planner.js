// @ts-check
// The lead's panel: a proposed depth, and a lead that can be dragged or stepped along a track.

import { hasBorders } from "../shared/aims.js";
import { sizeOf } from "../shared/columns.js";
import { button, html, paint } from "../shared/dom.js";
import { clamp, withMinus } from "../shared/format.js";
import { drawLeadBesideTrack, leadRange } from "../shared/lead.js";
import { newId } from "../shared/memory.js";
import { attempt, causeOf } from "../shared/notice.js";
import { dropPanel, openPanel } from "../shared/panel.js";
import { depthScale } from "../shared/scales.js";
import { chooseTrack, selection } from "../shared/selection.js";
import { KINDS, REGION_RULES, RULES } from "../shared/vocabulary.js";
import { DraftStore } from "./drafts.js";
import { menu, numberField } from "./fields.js";
import { parseNumber } from "./numbers.js";
import { save, withSide } from "./saving.js";
import { listOf } from "./target.js";

/** @import { Choice } from "./fields.js" */
/** @import { Options, PlacedLead, Range, Shown, View } from "../shared/types.js" */
/** @typedef {{ plan: PlacedLead & { electrode: string, lead: string, lowest_contact_mm: number | null, proposal: { lowest_contact_mm: number | null } }, position: string, reason: string, columns: string[], rows: string[][] }} Answer */

const STEP_MM = 0.1;
const REACH_MM = 40;
const LEAD_KINDS = Object.keys(KINDS).filter((name) => KINDS[name].depth === "lead");

/** The implanted lead, or else the planned one. @param {Shown} shown */
function storedLead({ team }) {
  const stored = team.annotations.map(({ annotation }) => annotation);
  return (
    stored.find(({ kind }) => kind === "lead") ?? stored.find(({ kind }) => kind === "planned_lead")
  );
}

/** @param {Answer} answer */
function drawContactLevels({ columns, rows }) {
  const head = html(
    "tr",
    {},
    columns.map((name) => html("th", {}, name)),
  );
  const body = rows.map((row) =>
    html(
      "tr",
      {},
      row.map((cell) => html("td", {}, withMinus(cell))),
    ),
  );
  return (
    rows.length > 0 &&
    html("table", { class: "levels" }, html("thead", {}, head), html("tbody", {}, body))
  );
}

/** @param {string[]} names @returns {Choice[]} */
const plain = (names) => names.map((name) => [name, name]);

/** The rule, and what it goes by: the STN's borders, or one of the team's regions. @param {Shown} shown @param {Options} options @param {Record<string, string>} [kept] */
function ruleFields({ estimates }, options, kept) {
  if (hasBorders(estimates[0].target)) {
    /** @type {Choice[]} */
    const borders = [
      ["", "stnlive's"],
      ["team", "The team's, where marked"],
    ];
    return [
      menu("Rule", "rule", plain(RULES), kept?.rule ?? options.rule),
      menu("Borders", "basis", borders, kept?.basis ?? ""),
    ];
  }
  const list = listOf(estimates[0].target, options);
  const named = estimates.flatMap(({ regions }) => regions.map(({ name }) => name));
  const regions = [...new Set([...(list?.regions ?? []), ...named])];
  return [
    menu("Rule", "rule", plain(REGION_RULES), kept?.rule ?? list?.lead_rule),
    menu("Region", "basis", plain(regions), kept?.basis ?? list?.lead_region),
  ];
}

class Planner {
  /** The depth that the user gave, or null to follow the rule. @type {number | null} */
  #edgeMm = null;
  /** @type {Answer | null} */
  #answer = null;
  #asked = 0;
  #waiting = false;
  /** Fixed while the lead is dragged. @type {{ fromY: number, fromMm: number, range: Range } | null} */
  #drag = null;
  /** Why the typed depth cannot be used, if it cannot. */
  #mistyped = "";
  #shown;
  /** The trajectory when this opened. A lead that another has saved since is replaced only after a prompt. */
  #seen;
  #drafts;
  #controls;
  #picture = html("div", { class: "lead-picture", tabindex: 0, "data-first": "" });
  #result = html("div", { class: "lead-result" });
  #stored = html("div", { class: "lead-stored" });

  /** @param {Shown} shown @param {string} electrode @param {Options} options */
  constructor(shown, electrode, options) {
    this.#shown = this.#seen = shown;
    this.#drafts = new DraftStore(shown, "lead");
    const start = storedLead(shown);
    const kept = this.#drafts.kept?.values;
    if (kept?.electrode === electrode) this.#edgeMm = kept.edge ? Number(kept.edge) : null;
    else this.#edgeMm = start?.electrode === electrode ? (start.depth_mm ?? null) : null;
    const leads = options.leads.map(({ name, title }) => /** @type {Choice} */ ([name, title]));
    const saves = (options.may_write ? LEAD_KINDS : []).map((kind) =>
      button(
        withSide(`Save as ${KINDS[kind].title.toLowerCase()}`, shown),
        () => this.#save(kind),
        {
          class: "primary",
          "data-writes": "",
        },
      ),
    );
    this.#controls = /** @type {HTMLFormElement} */ (
      html(
        "form",
        { class: "lead-controls" },
        menu(
          "Track",
          "electrode",
          plain(shown.estimates.map((estimate) => estimate.electrode)),
          electrode,
        ),
        menu(
          "Lead",
          "lead",
          [["", "Choose…"], ...leads],
          kept?.lead ?? start?.lead_model ?? options.lead,
        ),
        ruleFields(shown, options, kept),
        numberField("Lowest contact's bottom edge, mm", "edge", null),
        html(
          "div",
          { class: "steps" },
          button("▲ Up", () => this.#step(STEP_MM)),
          button("▼ Down", () => this.#step(-STEP_MM)),
          button("As proposed", () => this.#move(null)),
        ),
        html("div", { class: "steps" }, saves),
      )
    );
    this.body = html(
      "div",
      { class: "planner" },
      this.#picture,
      html("div", {}, this.#controls, this.#stored, this.#result),
    );
    this.#listen();
  }

  /** It shows the page's track, and no other. @param {View} view */
  refresh({ shown, focus }) {
    if (!shown) return;
    const leads = shown.team.annotations.filter(({ annotation }) =>
      LEAD_KINDS.includes(annotation.kind),
    );
    paint(this.#stored, [JSON.stringify(leads)], () =>
      leads.map(({ kind, track, detail }) =>
        html(
          "p",
          { class: "hint" },
          `${kind}, as saved: `,
          html("bdi", {}, track),
          `. ${withMinus(detail)}`,
        ),
      ),
    );
    const { electrode } = shown.estimates[focus];
    const isOtherTrack = this.#field("electrode").value !== electrode;
    if (shown === this.#shown && this.#asked && !isOtherTrack) return this.#draw();
    this.#shown = shown;
    this.#field("electrode").value = electrode;
    if (isOtherTrack) this.#move(null);
    else if (!this.#mistyped) this.#ask();
  }

  /** @param {string} name */
  #field(name) {
    return /** @type {HTMLInputElement} */ (this.#controls.elements.namedItem(name));
  }

  #listen() {
    this.#controls.addEventListener("submit", (event) => event.preventDefault());
    this.#controls.addEventListener("change", ({ target }) => {
      if (target === this.#field("edge")) return;
      this.#move(target === this.#field("lead") ? this.#edgeMm : null);
      const track = this.#field("electrode").value;
      chooseTrack(this.#shown.estimates.findIndex(({ electrode }) => electrode === track));
    });
    this.#field("edge").addEventListener("input", () => {
      try {
        const edgeMm = parseNumber(this.#field("edge").value, "mm");
        if (Math.abs(edgeMm ?? 0) > REACH_MM)
          throw new Error(`not saved: the depth must lie within ${REACH_MM} mm of the target`);
        this.#move(edgeMm);
      } catch (error) {
        this.#asked++;
        this.#mistyped = causeOf(error);
        this.#show(null, this.#mistyped);
      }
    });
    this.#picture.addEventListener("keydown", (/** @type {KeyboardEvent} */ event) => {
      const sign = { ArrowUp: 1, ArrowDown: -1 }[event.key];
      if (!sign) return;
      event.preventDefault();
      this.#step(sign * STEP_MM);
    });
    this.#picture.addEventListener("pointerdown", (/** @type {PointerEvent} */ event) => {
      const [plan, estimate] = [this.#answer?.plan, this.#estimate()];
      if (!plan || !estimate || plan.lowest_contact_mm === null) return;
      this.#drag = {
        fromY: event.clientY,
        fromMm: plan.lowest_contact_mm,
        range: leadRange(estimate, plan),
      };
      this.#picture.setPointerCapture(event.pointerId);
    });
    this.#picture.addEventListener("pointermove", (/** @type {PointerEvent} */ event) => {
      if (!this.#drag) return;
      const { height } = sizeOf(this.#picture);
      const scale = depthScale(this.#drag.range, height);
      const movedMm =
        scale.mm(((event.clientY - this.#drag.fromY) * height) / this.#picture.clientHeight) -
        scale.mm(0);
      const edgeMm = this.#drag.fromMm + Math.round(movedMm / STEP_MM) * STEP_MM;
      if (Math.abs(edgeMm - (this.#edgeMm ?? this.#drag.fromMm)) > STEP_MM / 2) this.#move(edgeMm);
    });
    this.#picture.addEventListener("lostpointercapture", () => {
      this.#drag = null;
      this.#draw();
    });
  }

  #estimate() {
    return this.#shown.estimates.find(
      ({ electrode }) =>
        electrode === (this.#answer?.plan.electrode ?? this.#field("electrode").value),
    );
  }

  /** @param {number} byMm */
  #step(byMm) {
    this.#move((this.#edgeMm ?? this.#answer?.plan.lowest_contact_mm ?? -byMm) + byMm);
  }

  /** @param {number | null} edgeMm */
  #move(edgeMm) {
    this.#edgeMm = edgeMm === null ? null : Number(clamp(edgeMm, -REACH_MM, REACH_MM).toFixed(3));
    this.#mistyped = "";
    const chosen = Object.fromEntries(
      ["electrode", "lead", "rule", "basis"].map((name) => [name, this.#field(name).value]),
    );
    this.#drafts.kept = { values: { ...chosen, edge: `${this.#edgeMm ?? ""}` }, base: null };
    this.#ask();
  }

  async #ask() {
    const asked = ++this.#asked;
    const [electrode, lead, rule, basis] = ["electrode", "lead", "rule", "basis"].map(
      (name) => this.#field(name).value,
    );
    if (!lead) return this.#show(null, "Choose a lead.");
    const query = new URLSearchParams({
      case_id: this.#shown.case_id,
      descent: `${this.#shown.descent}`,
      electrode,
      lead,
      rule,
    });
    if (basis)
      query.set(hasBorders(this.#shown.estimates[0].target) ? "team_borders" : "region", basis);
    if (this.#edgeMm !== null) query.set("lowest_contact_mm", `${this.#edgeMm}`);
    this.#waiting = true;
    const answer = await fetch(`plan?${query}`)
      .then((reply) => (reply.ok ? reply.json() : null))
      .catch(() => null);
    if (asked === this.#asked) this.#show(answer, "The display server did not lay the lead.");
  }

  /** @param {Answer | null} answer @param {string} otherwise */
  #show(answer, otherwise) {
    [this.#answer, this.#waiting] = [answer, false];
    const [edge, edgeMm] = [this.#field("edge"), answer?.plan.lowest_contact_mm];
    if (answer && document.activeElement !== edge) edge.value = `${edgeMm ?? ""}`;
    const origin =
      edgeMm === answer?.plan.proposal.lowest_contact_mm ? "As proposed" : "Set by hand";
    paint(this.#result, [answer, otherwise], () =>
      answer
        ? [
            answer.position &&
              html(
                "p",
                { class: "position" },
                html("small", {}, origin),
                withMinus(answer.position),
              ),
            html("p", { class: "reason" }, withMinus(answer.reason)),
            drawContactLevels(answer),
          ]
        : html("p", { class: "caution" }, otherwise),
    );
    this.#draw();
  }

  #draw() {
    const [estimate, size] = [this.#estimate(), sizeOf(this.#picture)];
    const plan = this.#answer?.plan ?? { tip_mm: null, levels: [] };
    if (!estimate || !this.#picture.isConnected) return;
    const range = this.#drag?.range ?? leadRange(estimate, plan);
    paint(this.#picture, [estimate, this.#answer, JSON.stringify([size, range])], () =>
      drawLeadBesideTrack(estimate, plan, size, range),
    );
  }

  /** @param {string} kind */
  #save(kind) {
    attempt(async () => {
      if (this.#mistyped) throw new Error(this.#mistyped);
      // A depth that was typed just now may not be on the screen yet.
      while (this.#waiting) await this.#ask();
      const plan = this.#answer?.plan;
      if (typeof plan?.lowest_contact_mm !== "number")
        throw new Error("not saved: choose a lead and give it a depth");
      const annotation = {
        id: newId(),
        kind,
        electrode: plan.electrode,
        lead_model: plan.lead,
        depth_mm: plan.lowest_contact_mm,
      };
      const text = await save(this.#seen, annotation);
      this.#drafts.kept = null;
      return text;
    });
  }
}

/** @param {View} view @param {Shown} shown @param {Options} options */
export function openPlanner(view, shown, options) {
  dropPanel();
  const defaultName =
    new DraftStore(shown, "lead").kept?.values.electrode ?? storedLead(shown)?.electrode;
  const defaultIndex = shown.estimates.findIndex(({ electrode }) => electrode === defaultName);
  const chosen = selection().trackIndex;
  const trackIndex = chosen ?? (defaultIndex < 0 ? view.focus : defaultIndex);
  const planner = new Planner(shown, shown.estimates[trackIndex].electrode, options);
  openPanel(
    { ...view, focus: trackIndex },
    {
      title: "Lead",
      body: planner.body,
      wide: true,
      refresh: (next) =>
        next.shown && next.shown.estimates[0].target !== shown.estimates[0].target
          ? openPlanner(next, next.shown, options)
          : planner.refresh(next),
      // A track that the user never chose must not go on taking E, D and X unasked.
      onClose: () => chosen === undefined && selection().trackIndex === trackIndex && chooseTrack(),
      reopen: (next) => next.shown && openPlanner(next, next.shown, options),
    },
  );
  // The suggested track may change with any site, and the lead must not jump with it.
  if (chosen === undefined) chooseTrack(trackIndex);
}
