// @ts-check
// A plan goes to the trajectory on which it was begun, whole or not at all.

import assert from "node:assert/strict";
import { test } from "node:test";

import { beginForm, chooseTrajectory } from "../../stnlive/displays/web/static/live/choosing.js";
import { saveDraft } from "../../stnlive/displays/web/static/live/saving.js";
import { NO_PLAN, planValues } from "../../stnlive/displays/web/static/live/setup.js";
import { Tab } from "../displays/web/theatre.js";

const TARGET = { target_x: "−11,5", target_y: "-2.5 mm", target_z: "-4.5" };
const ENTRY = { entry_x: "-33", entry_y: "+36", entry_z: "57" };
const PLAN = { space: "mcp", target_mm: [-11.5, -2.5, -4.5], entry_mm: [-33, 36, 57] };

/** @param {Tab} tab */
const plans = ({ service }) => service.trajectories.map(({ setup }) => setup.plan);

test("nothing is sent without a space and six numbers", () => {
  const tab = new Tab().do(beginForm, "plan").fill(TARGET).do(saveDraft);
  assert.match(tab.failures[0].text, /measured from/);
  tab.fill({ space: "mcp" }).do(saveDraft);
  assert.match(tab.failures[0].text, /entry's x/);
  tab.fill({ ...ENTRY, entry_x: "33 L" }).do(saveDraft);
  assert.match(tab.failures[0].text, /not in mm/);
  assert.deepEqual(tab.state.writes, []);
});

test("a half-typed plan stays with its trajectory, and the other side's form is empty", () => {
  const tab = new Tab().do(beginForm, "plan").fill({ space: "mcp", ...TARGET });
  tab.service.begin();
  tab.look().do(chooseTrajectory, 2);
  assert.equal(Object.values(planValues(tab.draft, tab.shown)).join(""), "");
  tab.do(chooseTrajectory, 1).reload().fill(ENTRY).save();
  assert.deepEqual(plans(tab), [PLAN, undefined]);
  tab.do(chooseTrajectory, 1).do(beginForm, "plan");
  assert.equal(planValues(tab.draft, tab.shown).target_x, "-11.5");
  tab.fill({ space: NO_PLAN }).save();
  assert.deepEqual(plans(tab), [null, undefined]);
});
