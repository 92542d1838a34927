// @ts-check
// Generated from Python's constants by `python -m stnlive.displays.web.vocabulary`. Do not edit.

/** @import { Aim, Border, Kind, Lane } from "./types.js" */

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
  {"plot": "nrms", "weight": 0.28, "titles": ["Level"], "unit": "NRMS", "meaning": "How loud the spike band is, as a multiple of the track's quiet baseline.", "limit": null, "field": "nrms"},
  {"plot": "bars", "weight": 0.17, "titles": ["Spike rate", "Spikes"], "unit": "per s", "meaning": "How often the signal crosses the spike threshold, from any number of cells.", "limit": 150, "field": "spike_rate_hz"},
  {"plot": "phi", "weight": 0.15, "titles": ["Embedding"], "unit": "\u03c6, SD", "meaning": "Two numbers, \u03c6\u00b9 and \u03c6\u00b2, that sum up a site and step where the tissue changes.", "limit": null, "field": "phi"},
  {"plot": "envelope", "weight": 0.4, "titles": ["Envelope beta map", "Envelope"], "unit": "dB by Hz", "meaning": "The rhythms in the loudness of the spikes, with power as brightness.", "limit": null, "field": "envelope_db"},
  {"plot": "bars", "weight": 0.1, "titles": ["Irregularity"], "unit": "CV", "meaning": "How unevenly the spikes come: 1 is random, less is steady and more is bursty.", "limit": 2, "field": "interval_cv"},
  {"plot": "bars", "weight": 0.1, "titles": ["In the STN", "In STN"], "unit": "probability", "meaning": "How likely it is that the site lies in the STN.", "limit": 1, "field": "stn_probability"},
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
  "pulses": "heartbeat or other pulses",
  "line": "steady tone",
  "harmonics": "harmonics, as of tremor",
  "ascent": "on the way up",
  "excluded": "left out by the team",
  "stimulation_phase": "during stimulation",
};

/** @type {string} */
// prettier-ignore
export const FROZEN = "Stimulation: the borders are frozen";

/** @type {string} */
// prettier-ignore
export const SHADOW_NOTICE = "In shadow: stnlive's findings are withheld until the team reveals this side";

/** @type {Record<string, Kind>} */
// prettier-ignore
export const KINDS = {
  "note": {"name": "note", "title": "Note", "fields": [], "scope": "one_or_all_tracks", "depth": "tip_if_known", "acts_at_macro": false, "needs_text": true, "supersedes": [], "offered_with": "any_target", "key": "N", "button": "Note", "letter": "N"},
  "response": {"name": "response", "title": "Response", "fields": [{"name": "stimulus", "label": "Stimulus", "unit": null, "choices": ["movement", "touch"]}, {"name": "body_side", "label": "Side of the body", "unit": null, "choices": ["left", "right"]}, {"name": "body_part", "label": "Body part", "unit": null, "choices": ["face", "shoulder", "arm", "hand", "leg", "foot"]}], "scope": "one_or_all_tracks", "depth": "tip", "acts_at_macro": false, "needs_text": false, "supersedes": [], "offered_with": "any_target", "key": "R", "button": "Response", "letter": "R"},
  "stn_entry": {"name": "stn_entry", "title": "Team's STN entry", "fields": [], "scope": "one_track", "depth": "tip", "acts_at_macro": false, "needs_text": false, "supersedes": ["stn_entry", "no_stn"], "offered_with": "borders", "key": "E", "button": "Entry", "letter": ""},
  "dlor_exit": {"name": "dlor_exit", "title": "Team's DLOR exit", "fields": [], "scope": "one_track", "depth": "tip", "acts_at_macro": false, "needs_text": false, "supersedes": ["dlor_exit", "no_stn"], "offered_with": "borders", "key": "D", "button": "DLOR exit", "letter": ""},
  "stn_exit": {"name": "stn_exit", "title": "Team's STN exit", "fields": [], "scope": "one_track", "depth": "tip", "acts_at_macro": false, "needs_text": false, "supersedes": ["stn_exit", "no_stn"], "offered_with": "borders", "key": "X", "button": "Exit", "letter": ""},
  "no_stn": {"name": "no_stn", "title": "Team: no STN", "fields": [], "scope": "one_track", "depth": "none", "acts_at_macro": false, "needs_text": false, "supersedes": ["stn_entry", "dlor_exit", "stn_exit", "no_stn"], "offered_with": "borders", "key": "", "button": "Team: no STN", "letter": ""},
  "exclude": {"name": "exclude", "title": "Site left out", "fields": [], "scope": "one_or_all_tracks", "depth": "sites", "acts_at_macro": false, "needs_text": false, "supersedes": [], "offered_with": "any_target", "key": "O", "button": "Leave out", "letter": ""},
  "stimulation": {"name": "stimulation", "title": "Stimulation", "fields": [{"name": "current_ma", "label": "Tried up to", "unit": "mA", "choices": []}, {"name": "benefit", "label": "Benefit", "unit": null, "choices": ["rigidity", "tremor", "akinesia"]}, {"name": "benefit_ma", "label": "Benefit from", "unit": "mA", "choices": []}, {"name": "side_effect", "label": "Side effect", "unit": null, "choices": ["capsular", "dysarthria", "paraesthesia", "oculomotor", "autonomic", "mood", "dyskinesia", "other"]}, {"name": "side_effect_ma", "label": "Side effect from", "unit": "mA", "choices": []}], "scope": "one_track", "depth": "tip", "acts_at_macro": true, "needs_text": false, "supersedes": [], "offered_with": "any_target", "key": "S", "button": "Stimulation", "letter": "S"},
  "stimulation_start": {"name": "stimulation_start", "title": "Borders frozen", "fields": [], "scope": "all_tracks", "depth": "phase", "acts_at_macro": false, "needs_text": false, "supersedes": [], "offered_with": "any_target", "key": "F", "button": "Freeze", "letter": ""},
  "stimulation_end": {"name": "stimulation_end", "title": "Borders unfrozen", "fields": [], "scope": "all_tracks", "depth": "phase", "acts_at_macro": false, "needs_text": false, "supersedes": [], "offered_with": "any_target", "key": "", "button": "Borders unfrozen", "letter": ""},
  "planned_lead": {"name": "planned_lead", "title": "Planned lead", "fields": [{"name": "lead_model", "label": "Lead", "unit": null, "choices": []}], "scope": "one_track", "depth": "lead", "acts_at_macro": false, "needs_text": false, "supersedes": ["planned_lead"], "offered_with": "any_target", "key": "", "button": "Planned lead", "letter": "P"},
  "lead": {"name": "lead", "title": "Implanted lead", "fields": [{"name": "lead_model", "label": "Lead", "unit": null, "choices": []}], "scope": "one_track", "depth": "lead", "acts_at_macro": false, "needs_text": false, "supersedes": ["lead"], "offered_with": "any_target", "key": "", "button": "Implanted lead", "letter": "L"},
  "region": {"name": "region", "title": "Team's region", "fields": [{"name": "region", "label": "Name", "unit": null, "choices": []}, {"name": "bottom_mm", "label": "Lower end", "unit": "mm", "choices": []}], "scope": "one_track", "depth": "range", "acts_at_macro": false, "needs_text": false, "supersedes": ["region"], "offered_with": "team_regions", "key": "G", "button": "Name stretch", "letter": ""},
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
