// @ts-check
// The choice of trajectory, track and site. A form follows it only until something is typed.

import { isOffered } from "../shared/kinds.js";
import { tell } from "../shared/notices.js";
import { changePanel, PRESENT, select } from "../shared/state.js";
import { KINDS } from "../shared/vocabulary.js";
import { annotationAt, beginAnnotation, beginCorrection } from "./annotating.js";
import {
  aboutDraft,
  changeDraft,
  closePanel,
  discard,
  holdsWork,
  isBeingSaved,
  leavePanel,
  openForm,
} from "./drafts.js";
import { beginLead, storedLeads } from "./leads.js";
import { beginRegion } from "./regions.js";
import { SETUP_FORMS } from "./setup.js";
import { openDraft, originOf, trackIndexOf, trajectoryOf, viewOf } from "./view.js";
import { passOver } from "./writes.js";

/** @import { Annotation, FormName, LiveState, LiveUpdate, Site } from "../shared/types.js" */

/** Whether the team may write to the case on show. @param {LiveState} state */
export const mayWrite = ({ options, service }) =>
  Boolean(options?.may_write) && service.now?.case?.standing !== "unconfirmed";

/** Opens a form about the trajectory on show, or about its case. @type {LiveUpdate<[form: FormName]>} */
export function beginForm(state, form) {
  const origin = originOf(state);
  return origin ? openForm(state, form, { form, origin: { ...origin, selection: null } }) : state;
}

/** @type {LiveUpdate} */
export const beginNextTarget = (state) =>
  openForm(state, "next target", { form: "next-target", origin: null });

/** Opens the form that corrects a stored annotation. @type {LiveUpdate<[stored: Annotation]>} */
export function correct(state, stored) {
  const origin = originOf(state);
  if (!origin) return state;
  if (KINDS[stored.kind]?.depth !== "range") return beginCorrection(state, stored, origin);
  const atTop = {
    electrode: stored.electrode ?? null,
    depthMm: stored.depth_mm ?? null,
    selection: null,
  };
  return beginRegion(state, { ...origin, ...atTop }, false, stored);
}

/** Shows a trajectory. Lead, Case and the panels with no form follow. @type {LiveUpdate<[descent: number]>} */
export function chooseTrajectory(state, descent) {
  const draft = openDraft(state);
  if (viewOf(state).shown?.descent === descent) return select(state, { ...PRESENT, descent });
  let next = select(changePanel(passOver(state), { isHolding: false }), { ...PRESENT, descent });
  if (!draft?.origin && next.panel?.name !== "close-up") return next;
  next = leavePanel(next);
  const origin = originOf(next);
  if (origin && draft?.form === "lead") next = beginLead(next, origin);
  if (draft?.form === "setup" || draft?.form === "plan") next = beginForm(next, draft.form);
  const isKept = draft && holdsWork(state, draft) && !isBeingSaved(state, draft);
  return isKept
    ? tell(next, "Not saved yet. What was typed is kept.", { about: aboutDraft(state, draft) })
    : next;
}

/** With no site, the track alone, and with no track, neither. @type {LiveUpdate<[trackIndex: number | null, site?: Site | null]>} */
export function chooseSite(state, trackIndex, site) {
  const next = select(state, { trackIndex, siteIndex: site?.index ?? null });
  if (state.panel?.name === "close-up")
    return trackIndex === state.panel.trackIndex ? next : closePanel(next);
  const draft = openDraft(next);
  const shown = draft && trajectoryOf(next, draft.origin);
  if (!draft || !shown || isBeingSaved(next, draft)) return next;
  const electrode = trackIndex === null ? null : shown.estimates[trackIndex].electrode;
  if (draft.form === "lead") {
    return electrode
      ? changeDraft(next, draft.key, { values: { ...draft.values, electrode } })
      : next;
  }
  // To look at another track or site must not move what was typed, or what is stored.
  if (holdsWork(next, draft)) return next;
  if (draft.form === "region" || (draft.form === "annotation" && draft.base)) {
    return trackIndex === trackIndexOf(shown, draft.annotation.electrode) ? next : closePanel(next);
  }
  const chosen = originOf({ ...next, panel: null });
  if (draft.form !== "annotation" || !chosen || !draft.origin) return next;
  const origin = site ? chosen : { ...draft.origin, electrode: chosen.electrode };
  return changeDraft(next, draft.key, {
    origin,
    annotation: annotationAt(draft.annotation.kind, origin),
    values: {},
  });
}

/** A second tap on a track lets go of it. @type {LiveUpdate<[trackIndex: number]>} */
export const toggleTrack = (state, trackIndex) =>
  chooseSite(state, trackIndex === viewOf(state).chosen ? null : trackIndex);

/** A tap on a stretch's block opens its form, and leaves no site chosen. @type {LiveUpdate<[trackIndex: number, site: Site]>} */
export function tapStretch(state, trackIndex, site) {
  const { shown, target } = viewOf(state);
  const origin = originOf(state);
  if (!shown || !origin || !mayWrite(state) || !isOffered(KINDS.region, target ?? "")) {
    return chooseSite(state, trackIndex, site);
  }
  const { electrode } = shown.estimates[trackIndex];
  const tapped = {
    ...origin,
    electrode,
    depthMm: site.depth_mm,
    siteIndex: site.index,
    selection: null,
  };
  return beginRegion(select(state, { trackIndex, siteIndex: null }), tapped, false);
}

/** Gives up the open draft, and begins its form again at the present. @type {LiveUpdate} */
export function startAfresh(state) {
  const draft = openDraft(state);
  if (!draft || isBeingSaved(state, draft)) return state;
  const { key, form, annotation, base, region } = draft;
  const next = discard(state, key);
  const origin = originOf(next);
  const shown = trajectoryOf(next, origin);
  const stored = shown?.team.annotations.find(
    (text) => text.annotation.id === base?.id,
  )?.annotation;
  if (!origin || !shown || (base && !stored)) return closePanel(next);
  if (SETUP_FORMS.includes(form)) return beginForm(next, form);
  if (form === "lead") {
    const leads = storedLeads(shown);
    return beginLead(next, {
      ...origin,
      electrode: (leads.lead ?? leads.planned_lead)?.electrode ?? origin.electrode,
    });
  }
  if (region)
    return beginRegion(
      next,
      { ...origin, electrode: annotation.electrode ?? null, depthMm: region.siteMm },
      false,
      stored,
    );
  return stored
    ? beginCorrection(next, stored, origin)
    : beginAnnotation(next, annotation.kind, origin);
}
