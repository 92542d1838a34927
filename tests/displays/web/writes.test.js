// @ts-check
// A write is fixed at its first touch, and nothing of it is lost without a word.

import assert from "node:assert/strict";
import { test } from "node:test";

import { annotationValues } from "../../../stnlive/displays/web/static/live/annotating.js";
import {
  chooseSite,
  chooseTrajectory,
  startAfresh,
} from "../../../stnlive/displays/web/static/live/choosing.js";
import { closePanel } from "../../../stnlive/displays/web/static/live/drafts.js";
import { receive } from "../../../stnlive/displays/web/static/live/feed.js";
import { leadPlan, wantedPlan } from "../../../stnlive/displays/web/static/live/leads.js";
import {
  answerTrack,
  saveDraft,
  SURPRISE_MS,
} from "../../../stnlive/displays/web/static/live/saving.js";
import { keptOf } from "../../../stnlive/displays/web/static/live/session.js";
import {
  confirm,
  passOver,
  replied,
  takeOffer,
} from "../../../stnlive/displays/web/static/live/writes.js";
import { dismiss, NOTICE_MS } from "../../../stnlive/displays/web/static/shared/notices.js";
import { Tab } from "./theatre.js";

/** @param {Tab} tab @param {string[]} names */
const storedFields = ({ service }, ...names) =>
  service.stored.map((annotation) => names.map((name) => annotation[name]));

/** @param {Tab} tab @param {number} [toMm] */
function moveDrive(tab, toMm) {
  tab.service.move(toMm);
  return tab.look();
}

/** Takes the action that the first notice offers. @param {Tab} tab */
function acceptOffer(tab) {
  const [{ id, actions = [] }] = tab.state.notices;
  return tab.do(takeOffer, id, actions[0].write);
}

/** Answers the Lead panel's request with a proposal. @param {Tab} tab @param {number} proposedMm */
function propose(tab, proposedMm) {
  const [{ receive: take }] = wantedPlan(tab.state);
  return tab.do(take, { body: { plan: { lowest_contact_mm: proposedMm } }, error: null });
}

test("a kept form keeps its depth and track across Case, the drive, another track and a reload", () => {
  const tab = moveDrive(new Tab(), 2).do(chooseSite, 1).tap("S").fill({ current_ma: "3" });
  tab.tap("C").fill({ macro_offset_mm: "3" }).save();
  moveDrive(tab, 1).do(chooseSite, 0).tap("S");
  assert.ok(tab.draft.isKept);
  assert.equal(annotationValues(tab.draft, tab.shown).depth_mm, "2");
  tab.do(chooseSite, 2, tab.shown.estimates[2].sites[0]).reload().save();
  assert.deepEqual(storedFields(tab, "electrode", "depth_mm", "current_ma"), [["Lateral", 2, 3]]);
});

test("Start afresh takes the present site, and a form with nothing typed is not kept", () => {
  const tab = new Tab().tap("N").fill({ text: "old" });
  moveDrive(tab, 5).do(startAfresh);
  assert.deepEqual(annotationValues(tab.draft, tab.shown), { depth_mm: "5", text: "" });
  moveDrive(tab.do(closePanel), 4).tap("N");
  assert.equal(annotationValues(tab.draft, tab.shown).depth_mm, "4");
});

test("an emptied depth is not left for the service to fill in", () => {
  const tab = new Tab().tap("N").fill({ text: "a", depth_mm: "" });
  assert.deepEqual(storedFields(moveDrive(tab, 5).save(), "depth_mm"), [[9]]);
});

test("Leave out is of the site at which it was tapped or pressed", () => {
  const tab = new Tab().tap("O");
  moveDrive(tab).do(answerTrack, "Central").deliver();
  moveDrive(tab.do(chooseSite, 1).type("o")).wait(1000).deliver();
  assert.deepEqual(storedFields(tab, "electrode", "depth_mm", "sites"), [
    ["Central", 9, [2]],
    ["Lateral", 8.5, [3]],
  ]);
});

test("a key that was pressed just before the next trajectory writes to its own", () => {
  const tab = new Tab().do(chooseSite, 0).type("x");
  tab.service.begin();
  assert.deepEqual(storedFields(tab.look().wait(1000).deliver(), "descent", "kind"), [
    [1, "stn_exit"],
  ]);
});

test("a typed depth of the lead outlasts a change of borders, rule, track and model", () => {
  const tab = new Tab().tap("L").fill({ edge: "-2,2" });
  tab.fill({ basis: "team", rule: "dlor-centre", electrode: "Lateral", lead: "cartesia" });
  propose(tab, -1.465).save({ kind: "lead" });
  assert.deepEqual(storedFields(tab, "electrode", "lead_model", "depth_mm"), [
    ["Lateral", "cartesia", -2.2],
  ]);
});

test("a proposal for other choices is never saved", () => {
  const tab = propose(new Tab().tap("L"), -1)
    .fill({ rule: "dlor-centre" })
    .do(saveDraft, { kind: "lead" });
  assert.deepEqual([tab.state.writes, tab.failures.length], [[], 1]);
  assert.deepEqual(storedFields(propose(tab, -3).save({ kind: "lead" }), "depth_mm"), [[-3]]);
});

test("a lead that is saved twice is corrected, so that no earlier one hides under it", () => {
  const tab = new Tab()
    .tap("L")
    .fill({ edge: "-1" })
    .save({ kind: "planned_lead" })
    .save({ kind: "lead" });
  tab.fill({ edge: "-2" }).save({ kind: "lead" });
  assert.deepEqual(storedFields(tab, "kind", "depth_mm"), [
    ["planned_lead", -1],
    ["lead", -2],
  ]);
});

test("an old draft of a lead says so, and does not claim to have seen another's", () => {
  const late = new Tab().tap("L").fill({ lead: "cartesia", edge: "-1.2" }).do(closePanel);
  new Tab(late.service).tap("L").fill({ edge: "-0.8" }).save({ kind: "lead" });
  late.look().tap("L");
  assert.ok(late.draft.isKept && late.draft.isTyped);
  const { replaces, base } = late.do(saveDraft, { kind: "lead" }).state.writes[0].request;
  assert.deepEqual([replaces, base], [[], null]);
});

test("after a correction of the target, the lead goes by the new target's region", () => {
  const tab = new Tab()
    .tap("L")
    .fill({ lead: "cartesia", basis: "", rule: "dlor-centre" })
    .do(closePanel);
  tab.service.latest.target = "gpi";
  const values = leadPlan(tab.look().tap("L").state, tab.draft)?.values;
  assert.deepEqual([values?.lead, values?.rule, values?.basis], ["cartesia", "region-base", "GPi"]);
});

test("two taps on Freeze freeze once, whether or not the second screen has heard of the first", () => {
  const first = new Tab();
  const [unaware, aware] = [new Tab(first.service), new Tab(first.service)];
  first.tap("F").deliver().look();
  assert.deepEqual(unaware.tap("F").deliver().failures, []);
  aware.look().wait(1000).tap("F");
  assert.deepEqual([aware.state.writes, aware.state.prompt?.title], [[], "Unfreeze the borders?"]);
  assert.ok(first.service.isFrozen(1));
  assert.equal(aware.do(passOver).wait(SURPRISE_MS).tap("F").state.writes.length, 1);
  assert.equal(first.wait(1000).tap("F").deliver().service.isFrozen(1), false);
});

for (const lost of /** @type {const} */ (["request", "reply"])) {
  test(`a retry after a lost ${lost} and a reload stores one note`, () => {
    const tab = new Tab().tap("N").fill({ text: "once" }).do(saveDraft).deliver(lost);
    assert.match(tab.failures[0].text, /^Not confirmed/);
    moveDrive(tab.reload()).save();
    assert.deepEqual(storedFields(tab, "text", "depth_mm"), [["once", 9]]);
    assert.deepEqual([tab.service.journal.size, tab.failures], [1, []]);
  });

  test(`a text that is changed after a lost ${lost} is stored, once`, () => {
    const tab = new Tab().tap("N").fill({ text: "first" }).do(saveDraft).deliver(lost);
    assert.deepEqual(storedFields(tab.fill({ text: "second" }).save(), "text"), [["second"]]);
  });

  test(`a mark with no form can be tried again after a lost ${lost} and a reload`, () => {
    const tab = new Tab().do(chooseSite, 0).tap("E").deliver(lost);
    acceptOffer(moveDrive(tab.reload())).deliver();
    assert.deepEqual([storedFields(tab, "depth_mm"), tab.service.journal.size], [[[9]], 1]);
  });
}

test("a reload while a write is under way leaves it in doubt, and says so", () => {
  const tab = new Tab().do(chooseSite, 0).tap("E").reload();
  assert.deepEqual(
    [tab.state.writes, tab.failures[0].about],
    [[], "Team's STN entry, Central at +9.00, left side (LT1)"],
  );
});

test("the next note does not overwrite one whose receipt was lost", () => {
  const tab = new Tab()
    .tap("N")
    .fill({ text: "first" })
    .do(saveDraft)
    .deliver("reply")
    .do(closePanel);
  moveDrive(tab).tap("N").fill({ text: "second" }).save();
  assert.deepEqual(storedFields(tab, "text", "depth_mm"), [
    ["first", 9],
    ["second", 8.5],
  ]);
});

test("what is typed while a form is being saved is kept, with a word", () => {
  const tab = new Tab().tap("N").fill({ text: "a" }).do(saveDraft).fill({ text: "ab" }).deliver();
  assert.match(tab.failures[0].text, /not saved yet/);
  assert.deepEqual(storedFields(tab.save(), "text"), [["ab"]]);
});

test("a response is not saved until its track is chosen", () => {
  const tab = new Tab().tap("R").do(saveDraft, { body_part: "arm", stimulus: "movement" });
  assert.deepEqual(tab.state.writes, []);
  assert.match(tab.failures[0].text, /Which track/);
  tab.fill({ electrode: "Lateral" }).save({ body_part: "arm", stimulus: "movement" });
  assert.deepEqual(storedFields(tab, "electrode", "body_side"), [["Lateral", "right"]]);
});

test("a failure outlasts typing, news, time and a reload, until it is dismissed", () => {
  const tab = new Tab()
    .tap("L")
    .fill({ edge: "-1" })
    .do(saveDraft, { kind: "lead" })
    .deliver("request");
  tab
    .do(closePanel)
    .type("qz")
    .wait(3000)
    .do(chooseSite, 0)
    .tap("E")
    .deliver()
    .wait(NOTICE_MS)
    .reload();
  assert.deepEqual(
    tab.state.notices.map(({ text }) => text),
    ["Not confirmed: no answer from the display server"],
  );
  assert.deepEqual(tab.do(dismiss, tab.failures[0].id).state.notices, []);
});

test("a prompt that is passed over leaves a failure, and one that is confirmed sends the same request", () => {
  const query = { body: { queries: ["Sure?"] }, error: "not saved: Sure?" };
  const tab = new Tab().do(chooseSite, 0).tap("E");
  const [{ request }] = tab.state.writes;
  moveDrive(tab.do(replied, query)).do(confirm);
  assert.deepEqual(tab.state.writes[0].request, { ...request, confirmed: ["Sure?"] });
  assert.match(tab.do(replied, query).do(passOver).failures[0].text, /^Not saved/);
});

test("a typed lead holds the page at its trajectory, until its panel closes", () => {
  const tab = new Tab().tap("L").fill({ edge: "-1.5" });
  tab.service.begin();
  assert.equal(tab.look().shown.trajectory, "LT1");
  assert.equal(tab.save({ kind: "lead" }).do(closePanel).shown.trajectory, "RT1");
  assert.deepEqual(storedFields(tab, "descent", "depth_mm"), [[1, -1.5]]);
});

test("a form that is left for the other side is kept for its own, with a word", () => {
  const tab = new Tab();
  tab.service.begin();
  tab.look().tap("N").fill({ text: "right" }).do(chooseTrajectory, 1);
  assert.match(tab.state.notices[0].about ?? "", /right side/);
  assert.deepEqual(tab.tap("N").draft.values, {});
  assert.deepEqual(tab.do(chooseTrajectory, 2).tap("N").draft.values, { text: "right" });
});

test("a case that another closes takes the typed text with it, and says so", () => {
  const tab = new Tab()
    .do(chooseSite, 0)
    .tap("N")
    .fill({ text: "private" })
    .do(saveDraft)
    .deliver("request");
  tab.tap("S").fill({ text: "private too" }).service.isClosed = true;
  assert.deepEqual(
    tab.look().failures.map(({ text }) => text),
    [
      "Case 1 was closed, so what was typed was not saved.",
      "Case 1 was closed, so what was typed may not have been saved.",
    ],
  );
  assert.doesNotMatch(keptOf(tab.state), /private/);
});

test("a form outlasts a service that shows no case for a moment", () => {
  const tab = new Tab().tap("N").fill({ text: "kept" });
  const [, now] = tab.service.frames();
  tab.do(receive, [], { ...now, case_id: null, descents: [] }, "live");
  assert.equal(tab.view.shown, undefined);
  assert.deepEqual(storedFields(tab.save(), "text"), [["kept"]]);
});

test("a chosen site is let go once its write is saved, and not before", () => {
  const tab = new Tab();
  tab.do(chooseSite, 1, tab.shown.estimates[1].sites[0]).tap("E").deliver("request");
  assert.equal(tab.view.picked?.depth_mm, 10);
  acceptOffer(tab).deliver().tap("X").deliver();
  assert.deepEqual(storedFields(tab, "electrode", "depth_mm"), [
    ["Lateral", 10],
    ["Lateral", 9],
  ]);
});

test("a corrected macro offset is offered to the side that has the old one", () => {
  const tab = new Tab();
  tab.service.begin();
  tab.look().tap("C").fill({ macro_offset_mm: "3" }).save().wait(NOTICE_MS);
  assert.match(tab.state.notices[0].text, /On LT1 the macro offset is still 10 mm/);
  acceptOffer(tab).deliver();
  assert.deepEqual(
    tab.service.trajectories.map(({ setup }) => setup.macro_offset_mm),
    [3, 3],
  );
});

test("an undo of a write that then fails undoes nothing else", () => {
  const tab = new Tab().do(chooseSite, 0).tap("E").tap("U");
  tab.do(replied, { body: {}, error: "not saved: the disk is full" });
  assert.deepEqual([tab.state.writes, tab.failures.length], [[], 2]);
});

test("an undo that was not confirmed is tried again under its own id", () => {
  const tab = new Tab().tap("U").deliver("reply").reload().tap("U").deliver();
  assert.equal(tab.service.journal.size, 1);
  assert.equal(tab.tap("U").deliver().service.journal.size, 2);
});

test("in shadow a lead goes by the team's borders, and a reveal does not move it", () => {
  const tab = new Tab();
  const basis = () => leadPlan(tab.state, tab.draft)?.values.basis;
  tab.service.latest.extras = { in_shadow: true };
  tab.look().tap("L");
  assert.match(wantedPlan(tab.state)[0].address, /team_borders/);
  tab.service.latest.extras = {};
  tab.look();
  assert.equal(basis(), "team");
  tab.fill({ basis: "" });
  assert.equal(basis(), "");
  const inTheOpen = new Tab().tap("L");
  assert.equal(leadPlan(inTheOpen.state, inTheOpen.draft)?.values.basis, "");
});
