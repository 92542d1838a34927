// @ts-check
// Generated from Python's constants by `python -m stnlive.displays.web.vocabulary`. Do not edit.

/** @import { Aim, Border, Lane } from "./types.js" */

/** @type {string} */
// prettier-ignore
export const DEFAULT_TARGET = "stn";

/** @type {Record<string, Aim>} */
// prettier-ignore
export const AIMS = {
  "stn": {"borders": ["stn_entry", "dlor_exit", "stn_exit"], "regions": ["DLOR", "STN", "SNr"]},
};

/** @type {Record<string, string>} */
// prettier-ignore
export const REGIONS = {
  "before": "Before STN",
  "dlor": "STN: DLOR",
  "vmnr": "STN: VMNR",
  "after": "Past STN",
  "snr": "SNr",
};

/** @type {Border[]} */
// prettier-ignore
export const BORDERS = [
  {"kind": "stn_entry", "name": "STN entry", "short_name": "entry", "site": "first site inside the STN", "marker_type": "Top border"},
  {"kind": "dlor_exit", "name": "DLOR exit", "short_name": "DLOR", "site": "first site past the dorsolateral oscillatory region (DLOR)", "marker_type": "Generic"},
  {"kind": "stn_exit", "name": "STN exit", "short_name": "exit", "site": "first site past the STN", "marker_type": "Bottom border"},
];

/** @type {Lane[]} */
// prettier-ignore
export const LANES = [
  {"plot": "nrms", "weight": 0.28, "name": "NRMS", "titles": [], "caption": "", "hint": "", "limit": null, "field": "nrms"},
  {"plot": "bars", "weight": 0.17, "name": "unsorted spike rate", "titles": ["spikes/s", "spk", "s"], "caption": "unsorted", "hint": "Unsorted spikes a second", "limit": 150, "field": "spike_rate_hz"},
  {"plot": "phi", "weight": 0.15, "name": "the embedding", "titles": [], "caption": "", "hint": "", "limit": null, "field": "phi"},
  {"plot": "envelope", "weight": 0.4, "name": "envelope power", "titles": [], "caption": "", "hint": "", "limit": null, "field": "envelope_db"},
];

/** @type {Record<string, string>} */
// prettier-ignore
export const FLAGS = {
  "gap": "signal missing",
  "short": "too short",
  "dead": "no signal",
  "clipping": "clipping",
  "transient": "transient",
  "tone": "test tone",
  "stimulation": "stimulation",
  "mains": "mains hum",
  "ascent": "on the way up",
  "excluded": "left out by the team",
  "stimulation_phase": "during stimulation",
};

/** @type {string} */
// prettier-ignore
export const FROZEN = "Stimulation: the borders are frozen";

/** @type {Record<string, string>} */
// prettier-ignore
export const KINDS = {
  "note": "Note",
  "response": "Response",
  "stn_entry": "Team's STN entry",
  "dlor_exit": "Team's DLOR exit",
  "stn_exit": "Team's STN exit",
  "no_stn": "Team: no STN",
  "exclude": "Site left out",
  "stimulation": "Stimulation",
  "stimulation_start": "Borders frozen",
  "stimulation_end": "Borders unfrozen",
  "planned_lead": "Planned lead",
  "lead": "Implanted lead",
  "region": "Team's region",
};

/** @type {Record<string, string[]>} */
// prettier-ignore
export const CHOICES = {
  "stimulus": ["movement", "touch"],
  "body_side": ["left", "right"],
  "body_part": ["face", "shoulder", "arm", "hand", "leg", "foot"],
  "benefit": ["rigidity", "tremor", "akinesia"],
  "side_effect": ["capsular", "dysarthria", "paraesthesia", "oculomotor", "autonomic", "mood", "dyskinesia", "other"],
};

/** @type {string[]} */
// prettier-ignore
export const RULES = ["ventral-border", "dlor-centre", "dorsal-border"];

/** @type {string[]} */
// prettier-ignore
export const REGION_RULES = ["region-base", "region-centre", "region-top"];

/** @type {number} */
// prettier-ignore
export const MAX_TEXT_LENGTH = 500;

/** @type {number[]} */
// prettier-ignore
export const ENVELOPE_HZ = [3, 4, 5, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24, 26, 28, 30, 33, 37, 42, 50, 60, 75, 95, 120, 150, 190];

/** @type {number} */
// prettier-ignore
export const SPIKE_SDS = 4.5;

/** @type {[number, number]} */
// prettier-ignore
export const BETA_HZ = [13.0, 30.0];

/** @type {number[]} */
// prettier-ignore
export const LFP_HZ = [3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28, 29, 30, 31, 32, 33, 34, 35, 36, 37, 38, 39, 40, 41, 42, 43, 44, 45];
