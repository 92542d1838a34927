// @ts-check
// The view of the row of buttons, with the site that they write to, the notices and the prompt.

import { button, html } from "../shared/dom.js";
import { signed, withMinus } from "../shared/format.js";
import { byId, morph } from "../shared/morph.js";
import { paintNotices } from "../shared/noticebar.js";
import { popupButton } from "../shared/popups.js";
import { setDisplay } from "../shared/state.js";
import { act } from "../shared/store.js";
import { present } from "./fields.js";
import { askToReveal, canReveal } from "./mode.js";
import { isEnabled, NEXT_DEPTH_KEY, takesDepth, toolsOf, useTool } from "./tools.js";
import { isDepthOld, openDraft, originOf, withSide } from "./view.js";
import { confirm, decline, takeOffer } from "./writes.js";

/** @import { Tool } from "./tools.js" */
/** @import { LiveState, Notice, Origin, Prompt, View } from "../shared/types.js" */

/** @param {Origin} origin */
function siteTitle(origin) {
  if (origin.selection) return "Marks the chosen site";
  if (isDepthOld(origin)) return "This depth may be old";
  return origin.hasEnded ? "Marks the last site" : "Marks the present site";
}

/** @param {LiveState} state */
function drawSiteToMark(state) {
  const { options } = state;
  if (!options) return null;
  if (!options.may_write)
    return options.has_write_token ? html("a", { href: "token.html" }, "Read only") : "Read only";
  const origin = originOf(state);
  if (!origin) return null;
  const depth = origin.depthMm !== null && ` at ${signed(origin.depthMm)}`;
  return [
    html("small", {}, siteTitle(origin)),
    html("bdi", {}, origin.electrode ?? "Any track"),
    depth,
  ];
}

/** @param {string} key @param {string} name @param {Record<string, unknown>} attributes @param {unknown} [below] */
function drawButton(key, name, attributes, below) {
  const words = html("span", {}, name, html("kbd", { "aria-hidden": true }, key));
  return button([words, below], act(useTool, key), {
    "data-id": key,
    "data-tool": name,
    "aria-keyshortcuts": key,
    ...attributes,
  });
}

/** @param {LiveState} state @param {View} view @param {Tool} tool */
function drawTool(state, { shown }, tool) {
  const { key, name, writes, kind } = tool;
  const isFrozen = kind?.depth === "phase" && shown?.team.frozen;
  const written = name === "Undo" ? state.service.descents[state.undo.descent ?? 0] : shown;
  const attributes = {
    "data-tool": name,
    "data-writes": present(writes),
    "data-on": present(isFrozen),
    "aria-pressed": name === "Traces" ? state.display.isStacked : undefined,
    disabled: present(!isEnabled(state, tool)),
  };
  return drawButton(
    key,
    isFrozen ? "Unfreeze" : name,
    attributes,
    writes && [" ", html("small", {}, written?.team.side)],
  );
}

/** @param {Notice} notice */
const drawOffers = ({ id, actions = [] }) =>
  actions.map(({ label, write }) =>
    button(label, act(takeOffer, id, write), { "data-writes": "" }),
  );

/** @param {Prompt | null} prompt */
function paintPrompt(prompt) {
  const box = byId("prompt");
  if (box.dataset.opened === (prompt?.id ?? "")) return;
  const hadFocus = box.contains(document.activeElement);
  box.dataset.opened = prompt?.id ?? "";
  box.hidden = !prompt;
  box.replaceChildren();
  if (!prompt) {
    const field = byId("panel").querySelector("[data-first]");
    if (hadFocus && field instanceof HTMLElement) field.focus();
    return;
  }
  const back = button("Go back", act(decline));
  const goOn = button(prompt.confirmation, act(confirm), { class: "danger", "data-writes": "" });
  const texts = prompt.texts.map((text) => html("p", {}, withMinus(text)));
  box.append(html("h2", {}, prompt.title), ...texts, html("div", { class: "pairs" }, back, goOn));
  back.focus();
}

/** @param {LiveState} state @param {View} view @param {Tool[]} tools */
function paintMenu(state, view, tools) {
  const isOpen = state.display.popup === "menu";
  const reveal = (/** @type {LiveState} */ now) => askToReveal(setDisplay(now, { popup: null }));
  const entries = isOpen && [
    view.shown &&
      canReveal(state) &&
      button(`${withSide("Reveal", view.shown)}…`, act(reveal), { "data-writes": "" }),
    tools.map((tool) => drawTool(state, view, tool)),
  ];
  byId("menu").hidden = !isOpen;
  morph(byId("menu"), entries);
}

/** @param {LiveState} state @param {View} view */
export function paintToolbar(state, view) {
  const tools = toolsOf(state);
  morph(byId("buttons"), [
    takesDepth(state) && drawButton(NEXT_DEPTH_KEY, "Next depth", {}),
    tools.filter(({ isRare }) => !isRare).map((tool) => drawTool(state, view, tool)),
    popupButton("More", "menu", state.display),
  ]);
  paintMenu(
    state,
    view,
    tools.filter(({ isRare }) => isRare),
  );
  byId("target").classList.toggle("chosen", Boolean(view.picked));
  morph(byId("target"), drawSiteToMark(state));
  // An open form shows its own failure. The Lead panel is wide, and leaves that to this bar.
  const draft = openDraft(state);
  const inForm = draft && draft.form !== "lead" ? draft.key : null;
  paintNotices(
    state.notices.filter(({ subject }) => subject !== inForm),
    drawOffers,
  );
  paintPrompt(state.prompt);
}
