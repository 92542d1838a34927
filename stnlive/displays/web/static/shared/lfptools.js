// @ts-check
// Which field potential the tracks' maps show, and the part of the footer that chooses it.

import { button, html } from "./dom.js";
import { CONTACTS, fullBetas, hasUnplaced, NOT_PLACED, placedContacts } from "./lfp.js";
import { byId, morph } from "./morph.js";
import { setDisplay } from "./state.js";
import { act } from "./store.js";

/** @import { Estimate, Lfp } from "./types.js" */

/** The least width of a track, in the pictures' units, at which two maps fit side by side. */
const TWO_MAPS_WIDTH = 480;

/** What a track of this width draws of its trajectory's field potentials. @param {Estimate[]} estimates @param {number} width @param {Lfp["contact"] | null} chosen */
export function lfpLayout(estimates, width, chosen) {
  const contacts = placedContacts(estimates);
  const hasRoom = width >= TWO_MAPS_WIDTH;
  const defaultContact = hasRoom ? contacts[0] : undefined;
  return {
    contacts,
    fulls: fullBetas(estimates),
    hasRoom,
    map: contacts.find((contact) => contact === chosen) ?? defaultContact,
  };
}

/** @param {Estimate[]} estimates @param {ReturnType<typeof lfpLayout> | null} layout @param {string} remedy */
export function paintLfpTools(estimates, layout, remedy) {
  const note = hasUnplaced(estimates) ? `${NOT_PLACED}${remedy}.` : "";
  /** @param {string} name @param {Lfp["contact"] | null} contact */
  const choice = (name, contact) =>
    button(name, act(setDisplay, { lfpContact: contact }), {
      "aria-pressed": (layout?.map ?? null) === contact,
    });
  morph(byId("lfp"), [
    layout?.contacts.length && [
      !layout.hasRoom && choice("Envelope", null),
      layout.contacts.map((contact) => choice(`LFP ${CONTACTS[contact]}`, contact)),
    ],
    note && html("p", {}, note),
  ]);
}
