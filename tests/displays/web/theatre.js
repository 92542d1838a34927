// @ts-check
// A plain model of the service, and a tab that runs the page's own updates against it.

import { typeInto } from "../../../stnlive/displays/web/static/live/drafts.js";
import { receive } from "../../../stnlive/displays/web/static/live/feed.js";
import { pressKey, tick } from "../../../stnlive/displays/web/static/live/keys.js";
import { saveDraft } from "../../../stnlive/displays/web/static/live/saving.js";
import { keptOf, restored } from "../../../stnlive/displays/web/static/live/session.js";
import { useTool } from "../../../stnlive/displays/web/static/live/tools.js";
import { liveState, openDraft, viewOf } from "../../../stnlive/displays/web/static/live/view.js";
import { replied } from "../../../stnlive/displays/web/static/live/writes.js";

/** @import { LiveState } from "../../../stnlive/displays/web/static/shared/types.js" */

export const ELECTRODES = ["Central", "Lateral", "Posterior"];
const OPTIONS = {
  may_write: true,
  has_write_token: false,
  long_step_mm: 3,
  leads: ["3389", "cartesia"].map((name) => ({ name, title: name })),
  lead: "3389",
  rule: "ventral-border",
  targets: {
    gpi: {
      title: "GPi",
      aliases: [],
      regions: ["Striatum", "GPe", "GPi"],
      lead_region: "GPi",
      lead_rule: "region-base",
    },
  },
};

export class Service {
  caseNumber = 1;
  isClosed = false;
  /** The last depth of each is that of the site being recorded. @type {{ name: string, depthsMm: number[], target: string, setup: any, extras: any }[]} */
  trajectories = [];
  /** Each with its `descent`. @type {Map<string, any>} */
  annotations = new Map();
  /** The requests that were stored, by id. @type {Map<string, any>} */
  journal = new Map();

  constructor() {
    this.begin();
  }

  get caseId() {
    return `case ${this.caseNumber}`;
  }

  get latest() {
    return this.trajectories[this.trajectories.length - 1];
  }

  get stored() {
    return [...this.annotations.values()];
  }

  begin() {
    const name = this.trajectories.length % 2 ? "RT1" : "LT1";
    const side = name === "LT1" ? "left" : "right";
    const setup = { side, ben_gun: null, anaesthesia: null, holes: {}, macro_offset_mm: 10 };
    this.trajectories.push({ name, depthsMm: [10, 9.5, 9], target: "stn", setup, extras: {} });
  }

  /** Steps down to a depth, or by one site. */
  move(toMm = Math.min(...this.latest.depthsMm) - 0.5) {
    const { depthsMm } = this.latest;
    while (Math.min(...depthsMm) > toMm) depthsMm.push(Math.min(...depthsMm) - 0.5);
  }

  /** @param {number} descent */
  isFrozen(descent) {
    const phases = this.stored.filter(
      (a) => a.descent === descent && a.kind.startsWith("stimulation_"),
    );
    return phases.at(-1)?.kind === "stimulation_start";
  }

  /** @param {any} request */
  answer(request) {
    const { request_id, case_id, descent, type, annotation } = request;
    const isKnown = this.journal.has(request_id);
    if (!isKnown && (this.isClosed || case_id !== this.caseId))
      return { error: "not saved: no case is open" };
    const isPhase = annotation?.kind.startsWith("stimulation_");
    if (
      !isKnown &&
      isPhase &&
      (annotation.kind === "stimulation_start") === this.isFrozen(descent)
    ) {
      return { error: "not saved: the borders are so already", code: "already" };
    }
    if (!isKnown) {
      this.journal.set(request_id, request);
      if (type === "annotate") this.annotations.set(annotation.id, { ...annotation, descent });
      if (type === "set_up") this.trajectories[descent - 1].setup = request.setup;
    }
    return { request_id, text: "Saved", annotation, descent: descent ?? 1, undo_descent: descent };
  }

  /** @param {Service["trajectories"][number]} trajectory @param {number} index */
  #descentFrame({ name, depthsMm, target, setup, extras }, index) {
    const descent = index + 1;
    const final = descent < this.trajectories.length;
    const sites = depthsMm
      .slice(0, final ? undefined : -1)
      .map((depth_mm, index) => ({ index, depth_mm }));
    const annotations = this.stored.filter((annotation) => annotation.descent === descent);
    const nothing = { regions: [], changes: [], stretches: [] };
    const estimates = ELECTRODES.map((electrode) => ({
      electrode,
      target,
      sites,
      annotations,
      ...nothing,
      ...extras,
    }));
    const side = `${setup.side} side`;
    const team = {
      annotations: annotations.map((annotation) => ({ annotation })),
      frozen: this.isFrozen(descent),
      side,
      side_and_name: `${side} (${name})`,
    };
    const state = { case_id: this.caseId, descent, trajectory: name, setup, estimates };
    return { kind: "descent", state, extras: [], final, team };
  }

  /** @returns {[any[], any]} */
  frames() {
    const open = { case_id: this.caseId, number: this.caseNumber };
    const trajectories = this.isClosed ? [] : this.trajectories;
    const now = {
      kind: "now",
      case_id: this.isClosed ? null : this.caseId,
      case: this.isClosed ? null : { ...open, standing: "present" },
      closed: this.isClosed ? open : null,
      descents: trajectories.map((_, index) => ({ descent: index + 1 })),
      depth_mm: this.latest.depthsMm.at(-1),
      tips: ELECTRODES.map(() => ({ has_trace: true })),
      stale: [],
    };
    return [trajectories.map((trajectory, index) => this.#descentFrame(trajectory, index)), now];
  }
}

let loads = 0;
const freshState = () => liveState((++loads).toString(16).padStart(10, "0"), `writer ${loads}`);

export class Tab {
  clockMs = 1e6;
  /** @type {LiveState} */
  state = { ...freshState(), options: OPTIONS };

  /** @param {Service} service */
  constructor(service = new Service()) {
    this.service = service;
    this.look();
  }

  get view() {
    return viewOf(this.state);
  }

  get draft() {
    const draft = openDraft(this.state);
    if (!draft) throw new Error("no form is open");
    return draft;
  }

  get shown() {
    if (!this.view.shown) throw new Error("no trajectory is on show");
    return this.view.shown;
  }

  get failures() {
    return this.state.notices.filter(({ isFailure }) => isFailure);
  }

  /** Each state is frozen, so that an update which changed it in place would throw. @template {unknown[]} A @param {(state: LiveState, ...args: A) => LiveState} update @param {A} args */
  do(update, ...args) {
    this.state = frozen(update(Object.freeze({ ...this.state, clockMs: this.clockMs }), ...args));
    return this;
  }

  /** Takes the service's present state. */
  look() {
    const [frames, now] = structuredClone(this.service.frames());
    return this.do(receive, frames, now, "live");
  }

  /** @param {number} ms */
  wait(ms) {
    for (const endMs = this.clockMs + ms; this.clockMs < endMs;) {
      this.clockMs = Math.min(this.clockMs + 50, endMs);
      this.do(tick, "live");
    }
    return this;
  }

  /** Taps the button with this key. @param {string} key */
  tap(key) {
    return this.do(useTool, key);
  }

  /** @param {Record<string, string>} values */
  fill(values) {
    for (const [name, value] of Object.entries(values)) this.do(typeInto, { [name]: value });
    return this;
  }

  /** Presses keys as a browser would: into the first field, if a form has put the focus there. @param {string} text */
  type(text, gapMs = 100) {
    const focused = () => {
      const draft = this.state.prompt ? undefined : openDraft(this.state);
      return { note: "text", stimulation: "current_ma" }[draft?.annotation.kind ?? ""];
    };
    for (const letter of text) {
      const key = { "\n": "Enter", "\x1b": "Escape" }[letter] ?? letter;
      const focus = focused() ? (focused() === "text" ? "text" : "field") : "page";
      this.do(pressKey, { key, focus });
      const field = focused();
      if (field && key === "Enter") this.do(saveDraft, {}, true);
      else if (field && key.length === 1)
        this.fill({ [field]: (this.draft.values[field] ?? "") + key });
      this.wait(gapMs);
    }
    return this;
  }

  /** Sends the first write. @param {"request" | "reply" | null} lost What the network loses. */
  deliver(lost = null) {
    const request = JSON.parse(JSON.stringify(this.state.writes[0].request));
    const body = lost === "request" ? null : this.service.answer(request);
    const reply = lost
      ? { body: null, error: "no answer", isLost: true }
      : { body, error: body?.error ?? null };
    return this.do(replied, reply);
  }

  /** @param {Record<string, string>} [pressed] */
  save(pressed) {
    return this.do(saveDraft, pressed).deliver().look();
  }

  reload() {
    this.state = { ...restored(freshState(), keptOf(this.state)), options: OPTIONS };
    return this.look();
  }
}

/** @template T @param {T} value @returns {T} */
function frozen(value) {
  if (typeof value !== "object" || value === null || Object.isFrozen(value)) return value;
  Object.values(value).forEach(frozen);
  return Object.freeze(value);
}
