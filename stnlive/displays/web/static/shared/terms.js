// @ts-check
// One sentence for each term and mark of the page, and which of them are in view.

import { html } from "./dom.js";
import { ALL_LANES } from "./lanes.js";

/**
 * A term is in view if its pattern is in the page's text, or its selector finds something drawn.
 * @typedef {[name: string, sign: RegExp | string, meaning: string]} Term
 */

/** @type {Term[]} */
// prettier-ignore
const TERMS = [
  ["Depth", /\bmm\b/, "Millimetres along the track from the planned target: + is above it, and − is below it."],
  ["LIVE", /(?<!NOT )LIVE/, "The page follows the patient, and any new site may still move what it shows."],
  ["STALE", /STALE/, "The page may no longer follow the patient, so do not go by it."],
  ["FROZEN", /FROZEN|Freeze/, "While the team stimulates, no site is analysed and no finding moves."],
  ["PAUSED", /PAUSED/, "The source is well, but records nothing at present."],
  ["FINAL", /FINAL|CUT SHORT/, "The trajectory has ended, or was cut short, and no site will be added."],
  ["EARLIER, NOT LIVE", /EARLIER|NOT LIVE/, "What is on show is not what is being recorded now."],
  ["Shadow", /shadow/i, "stnlive analyses as ever, but shows no finding until the team reveals the side."],
  ["Rehearsal, replay", ".rehearsal", "The signal does not come from a patient on the table."],
  ["STAY, ENOUGH", /STAY|ENOUGH/, "Advice on whether this site has been recorded long enough."],
  ["Tip", ".tip", "The green line with an arrowhead is the microelectrodes' depth now."],
  ["Dashed tile", ".region.provisional", "A first reading of the site that is still being recorded."],
  ["STN", /\bSTN\b/, "The subthalamic nucleus."],
  ["DLOR", /DLOR/, "The dorsolateral oscillatory region: the STN's upper, motor part, which has a beta rhythm."],
  ["VMNR", /VMNR/, "The ventromedial non-oscillatory region: the rest of the STN, below the DLOR."],
  ["SNr", /SNr/, "The substantia nigra pars reticulata, which lies below the STN."],
  ["Entry, exit", /STN entry|^Entry$/m, "Where the track goes into a region and leaves it, by the first site past each boundary."],
  ["Interval", ".figure .span, .interval, .bracket", "The depths between which a boundary is thought to lie, drawn as shading or a bracket."],
  ["●●○", /●/, "Confidence in a border: one dot is low, two medium and three high."],
  ["Fading", ".likelihood", "The brighter a bar, the likelier it is that the site lies in the STN."],
  ["Brightness", ".loudness", "The brighter a bar, the louder the cells at that site."],
  ["Possible STN", /Possible STN|STN\?/, "No STN is shown, but one cannot be ruled out there."],
  ["Uncertain, inconclusive", /uncertain|inconclusive|unsure/i, "The finding has low confidence, or a caveat that casts doubt on it."],
  ["Withdrawn, moved", /STN (withdrawn|moved)/, "An STN that was shown earlier has been taken back, or has moved by over 2 mm."],
  ["Collecting", /Collecting/, "There are still too few usable sites to judge."],
  ["★, best track", /★|Best track so far/, "The track that stnlive suggests, by the lengths of its STN and DLOR."],
  ["Lead", ".room-lead, .placed-lead", "The lead to scale, placed by the bottom edge of its lowest contact."],
  ["Stretch", /Stretch/, "The tissue from one change to the next, numbered from the top."],
  ["Change", /Change/, "A depth at which the signal's character changes, found with no anatomy."],
  ["GPe, GPi", /GP[ei]/, "The outer and the inner part of the globus pallidus."],
  ["Violet marks", ".team-border, .team-mark, .team-region", "What the team entered: its borders and regions, and N for a note, R a response, S a stimulation, P a planned lead and L a lead."],
  ["NRMS", /NRMS/, "The spike band's root mean square (RMS), normalised so that 1 is the track's quiet baseline."],
  ["Beta", /beta/i, "The rhythm at 13 to 30 Hz, which the maps show between dotted lines."],
  ["LFP", /LFP/, "The local field potential: the slow signal of the tissue around the micro tip, or around the macro contact above it."],
  ["Macro offset", /macro offset/, "How far the macro contact lies above the micro tip."],
  ["Unsorted", /unsorted/, "Spikes are counted without telling one cell from another."],
  ["CV", /\bCV\b/, "The coefficient of variation of the intervals between spikes, which is 1 for random firing."],
  ["SD", /\bSD\b/, "Standard deviations: multiples of the usual scatter between sites."],
  ["φ, ψ", /[φψ]/, "The coordinates of stnlive's embedding and of the published one, in which like sites lie close together."],
  ["Part left out, unusable", ".mark.trouble", "Some or all of a site's signal was not analysed, and the site's details say why."],
  ["Ben-gun", /Ben-gun/, "The holder with five holes, seen from above, with each track's number in its hole."],
  ["Trace", ".signal, .outline", "The signal itself, on one scale for all tracks, and grey where it was left out."],
];

/** @param {string} text @param {(selector: string) => boolean} isDrawn */
export function termsIn(text, isDrawn) {
  /** @type {Term[]} */
  const ofLanes = ALL_LANES.map(({ titles, field, meaning }) => [
    titles[0],
    `[data-lane="${field}"]`,
    meaning,
  ]);
  return [...TERMS, ...ofLanes].filter(([, sign]) =>
    typeof sign === "string" ? isDrawn(sign) : sign.test(text),
  );
}

/** The entries of a description list for all that these parts of the page show. @param {HTMLElement[]} parts */
export function drawTerms(parts) {
  const shown = parts.filter((part) => part.getClientRects().length > 0);
  const isDrawn = (/** @type {string} */ selector) =>
    shown.some((part) =>
      [...part.querySelectorAll(selector)].some((found) => found.getClientRects().length > 0),
    );
  const terms = termsIn(shown.map((part) => part.innerText).join("\n"), isDrawn);
  return terms.map(([name, , meaning]) =>
    html("div", { "data-id": name }, html("dt", {}, name), html("dd", {}, meaning)),
  );
}
