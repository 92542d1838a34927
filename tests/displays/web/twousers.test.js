// @ts-check
// Two users, a moving drive, reloads and a bad network: what is stored is what each saw on the form.

import assert from "node:assert/strict";
import { test } from "node:test";

import { annotationValues } from "../../../stnlive/displays/web/static/live/annotating.js";
import {
  chooseSite,
  chooseTrajectory,
} from "../../../stnlive/displays/web/static/live/choosing.js";
import { closePanel } from "../../../stnlive/displays/web/static/live/drafts.js";
import { answerTrack, saveDraft } from "../../../stnlive/displays/web/static/live/saving.js";
import {
  electrodeOf,
  openDraft,
  originOf,
} from "../../../stnlive/displays/web/static/live/view.js";
import { takeOffer } from "../../../stnlive/displays/web/static/live/writes.js";
import { ELECTRODES, Service, Tab } from "./theatre.js";

const SEEDS = 60;
const TURNS = 200;
const FORMS = { N: "note", S: "stimulation" };
const MARKS = { E: "stn_entry", X: "stn_exit", O: "exclude" };

/** A linear congruential generator. @param {number} seed */
function randomOf(seed) {
  /** @template T @param {T[]} choices */
  return (choices) => {
    seed = (Math.imul(seed, 1664525) + 1013904223) >>> 0;
    return choices[Math.floor((seed / 2 ** 32) * choices.length)];
  };
}

/** @typedef {{ kind: string, descent: number, electrode: string, depth_mm: number, text?: string }} Fact */

/** @param {Fact} fact */
const lineOf = ({ kind, descent, electrode, depth_mm, text }) =>
  [descent, kind, electrode, depth_mm, text].join("|");

/** A user, with their own memory of what they meant. It never looks into a draft to learn that. */
class User {
  /** The forms that they have typed into, by trajectory and kind. @type {Map<string, Fact>} */
  begun = new Map();
  /** For each form, every version at which they pressed Save. @type {Map<Fact, string[]>} */
  saves = new Map();
  /** @type {Fact[]} */
  marks = [];
  /** The tip's depth on their screen. */
  tipMm = 9;
  words = 0;

  /** @param {Service} service @param {string} name @param {ReturnType<typeof randomOf>} pick */
  constructor(service, name, pick) {
    this.tab = new Tab(service);
    this.name = name;
    this.pick = pick;
  }

  get openFact() {
    const draft = openDraft(this.tab.state);
    return draft && this.begun.get(`${this.tab.shown.descent} ${draft.annotation.kind}`);
  }

  look() {
    this.tab.look();
    this.tipMm = Math.min(...this.tab.service.latest.depthsMm);
  }

  /** The site that the corner of the page names. */
  siteOnShow() {
    const { view, shown } = this.tab;
    const lastMm = shown.estimates[0].sites.at(-1)?.depth_mm ?? 0;
    const depth_mm = view.picked?.depth_mm ?? (shown.final ? lastMm : this.tipMm);
    assert.equal(originOf(this.tab.state)?.depthMm, depth_mm);
    return { descent: shown.descent, depth_mm };
  }

  /** The drive moves while they are busy. */
  hesitate() {
    if (this.pick([true, false])) return;
    this.tab.service.move();
    if (this.tab.shown.descent === this.tab.service.trajectories.length) this.look();
  }

  openForm() {
    const [key, kind] = this.pick(Object.entries(FORMS));
    const site = this.siteOnShow();
    const name = `${site.descent} ${kind}`;
    const earlier = this.begun.get(name);
    this.tab.tap(key);
    const wasSaved = earlier && !this.tab.draft.isTyped;
    if (wasSaved)
      assert.ok(
        this.tab.service.stored.map(lineOf).includes(lineOf(earlier)),
        "a form was dropped",
      );
    if (earlier && !wasSaved) return;
    this.hesitate();
    const fact = {
      kind,
      ...site,
      electrode: this.pick(ELECTRODES),
      text: `${this.name}${this.words++}.`,
    };
    this.tab.fill({ electrode: fact.electrode, text: fact.text });
    this.begun.set(name, fact);
  }

  editForm() {
    const fact = this.openFact;
    if (!fact) return;
    const field = this.pick(["text", "depth_mm", "electrode"]);
    const value = {
      text: `${fact.text}x`,
      depth_mm: this.pick([-1, 0.25, 3]),
      electrode: this.pick(ELECTRODES),
    }[field];
    Object.assign(fact, { [field]: value });
    this.tab.fill({ [field]: `${value}` });
  }

  saveForm() {
    const fact = this.openFact;
    const { writes } = this.tab.state;
    if (fact && this.tab.do(saveDraft).state.writes !== writes) {
      this.saves.set(fact, [...(this.saves.get(fact) ?? []), lineOf(fact)]);
    }
  }

  mark() {
    const { tab } = this;
    if (tab.state.panel || tab.shown.final) return;
    const [key, kind] = this.pick(Object.entries(MARKS));
    const fact = { kind, ...this.siteOnShow(), electrode: ELECTRODES[tab.view.chosen ?? 1] };
    if (this.pick([true, false])) tab.tap(key);
    else tab.wait(2500).type(key);
    this.hesitate();
    if (tab.wait(1000).state.panel) tab.do(answerTrack, fact.electrode);
    this.marks.push(fact);
  }

  choose() {
    const trackIndex = this.pick([null, 0, 1, 2]);
    const site = this.pick([null, this.pick(this.tab.shown.estimates[0].sites)]);
    this.tab.do(chooseSite, trackIndex, trackIndex === null ? null : site);
  }

  typeAstray() {
    if (this.tab.state.panel) return;
    const { writes, selection } = this.tab.wait(2500).state;
    this.tab
      .type(this.pick(["2 mA tingling", "exit?", "odd one\n", "a 3"]), this.pick([30, 450]))
      .wait(2500);
    assert.deepEqual([this.tab.state.writes, this.tab.state.selection], [writes, selection]);
  }

  tryAgain() {
    const notice = this.tab.failures.find(({ actions }) => actions?.length);
    if (notice?.actions) this.tab.do(takeOffer, notice.id, notice.actions[0].write);
  }

  /** @param {"request" | "reply" | null} lost */
  deliver(lost) {
    const [write] = this.tab.state.writes;
    if (!write) return;
    this.tab.deliver(lost);
    const fact = this.begun.get(write.draftKey ?? "");
    if (
      fact &&
      !lost &&
      this.saves.get(fact)?.at(-1) === lineOf(fact) &&
      !this.tab.state.drafts[write.draftKey ?? ""]
    ) {
      this.begun.delete(write.draftKey ?? "");
    }
  }

  reload() {
    // The request may have reached the service before the page went.
    const [write] = this.tab.state.writes;
    if (write && this.pick([true, false])) this.tab.service.answer(write.request);
    this.tab.reload();
    this.look();
  }

  act() {
    const { tab, pick } = this;
    const acts = [
      ...[this.look, this.openForm, this.editForm, this.saveForm, this.saveForm, this.mark],
      ...[this.choose, this.typeAstray, this.tryAgain, this.reload],
      () => this.deliver(null),
      () => this.deliver(pick(["request", "reply"])),
      () => tab.do(closePanel),
      () => tab.tap(pick(["A", "T"])),
      () => tab.do(chooseTrajectory, pick(Object.values(tab.state.service.descents)).descent),
    ];
    pick(acts).call(this);
    this.checkForm();
  }

  checkForm() {
    const fact = this.openFact;
    if (!fact) return;
    const { draft, shown } = this.tab;
    const { depth_mm, text } = annotationValues(draft, shown);
    const onForm = {
      ...fact,
      descent: shown.descent,
      electrode: electrodeOf(draft) ?? "",
      depth_mm: Number(depth_mm),
      text,
    };
    assert.equal(lineOf(onForm), lineOf(fact));
  }

  /** On a good network, they try again whatever failed, and save every form that is left. */
  finish() {
    const flush = () => {
      while (this.tab.state.writes.length) this.deliver(null);
      this.look();
    };
    do {
      this.tryAgain();
      flush();
    } while (this.tab.failures.some(({ actions }) => actions?.length));
    for (const fact of [...this.begun.values()]) {
      this.tab
        .do(closePanel)
        .do(chooseTrajectory, fact.descent)
        .tap(fact.kind === "note" ? "N" : "S");
      if (!this.tab.draft.isTyped) continue;
      this.checkForm();
      this.saveForm();
      flush();
    }
  }
}

test("what is stored is what each user saw on the form, and each thing once", () => {
  let [storedCount, retriedCount] = [0, 0];
  for (let seed = 1; seed <= SEEDS; seed++) {
    const pick = randomOf(seed);
    const service = new Service();
    const users = ["a", "b"].map((name) => new User(service, name, pick));
    for (let turn = 1; turn <= TURNS; turn++) {
      if (pick([true, false, false, false, false])) service.move();
      if (turn % 80 === 0) service.begin();
      pick(users).act();
      const said = users.flatMap(({ saves, marks }) =>
        [...saves.values(), ...marks.map(lineOf)].flat(),
      );
      for (const stored of service.stored)
        assert.ok(said.includes(lineOf(stored)), `seed ${seed}: nobody saved ${lineOf(stored)}`);
    }
    for (const user of users) user.finish();
    const meant = users.flatMap(({ saves, marks }) => [...saves.keys(), ...marks]);
    assert.deepEqual(service.stored.map(lineOf).sort(), meant.map(lineOf).sort(), `seed ${seed}`);
    storedCount += meant.length;
    retriedCount += users
      .flatMap(({ saves }) => [...saves.values()])
      .filter((lines) => lines.length > 1).length;
  }
  // The test would prove nothing if the users never got that far.
  assert.ok(
    storedCount > 5 * SEEDS && retriedCount > SEEDS,
    `${storedCount} stored, ${retriedCount} tried again`,
  );
});
