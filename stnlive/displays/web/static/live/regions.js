// @ts-check
// The draft of a region: a new name for a stretch, a moved end, or a split.

import { stretchAt } from "../shared/stretches.js";
import { tell } from "../shared/notices.js";
import { openForm, typeInto } from "./drafts.js";
import { isNumber, parseNumber } from "./numbers.js";
import { openDraft, trackIndexOf, trajectoryOf } from "./view.js";

/** @import { Annotation, Draft, Estimate, LiveState, LiveUpdate, Origin, RegionOrigin, Values } from "../shared/types.js" */

/** A region that follows the tip holds its deepest site, and so ends this much lower. */
const JUST_BELOW_MM = 0.001;

/** @param {Estimate} estimate @param {string | undefined} id */
const spansOf = ({ regions }, id) => regions.filter(({ annotation_id }) => annotation_id === id);

/** How far down each open region is drawn, by its id. @param {Estimate} estimate */
export function openEndsMm({ regions, annotations }) {
  const open = regions.filter((span) =>
    annotations.some(({ id, open_end }) => open_end && id === span.annotation_id),
  );
  return Object.fromEntries(
    open.map(({ annotation_id, bottom_mm, end }) => [
      annotation_id,
      end === "open" ? Number((bottom_mm - JUST_BELOW_MM).toFixed(6)) : bottom_mm,
    ]),
  );
}

/** A stored region with its ends as they are drawn. @param {Estimate} estimate @param {Annotation} stored @param {number} siteMm @param {boolean} isAtTip */
function ofStored(estimate, stored, siteMm, isAtTip) {
  const spans = spansOf(estimate, stored.id);
  const topMm = spans[0]?.top_mm ?? stored.depth_mm ?? 0;
  const shownBottomMm = spans.at(-1)?.bottom_mm ?? stored.bottom_mm ?? 0;
  const change = estimate.changes.findLast(
    ({ depth_mm }) => depth_mm >= siteMm && depth_mm < topMm,
  );
  const splitMm = change?.depth_mm ?? (siteMm < topMm ? siteMm : null);
  // The tip has gone on since the name was given, so a new name is for new tissue.
  const hasTipMovedOn = spans.at(-1)?.end === "open" && siteMm < (stored.named_at_mm ?? topMm);
  return {
    annotation: { ...stored, depth_mm: topMm, bottom_mm: stored.open_end ? null : shownBottomMm },
    region: { siteMm, shownBottomMm, splitMm, splitsByDefault: isAtTip && hasTipMovedOn },
  };
}

/** A new region, which covers what is unnamed of a site's stretch. @param {Estimate} estimate @param {number} siteMm */
function ofUnnamed(estimate, siteMm) {
  const { electrode, regions, stretches, changes } = estimate;
  const index = stretchAt(estimate, siteMm);
  const endsAbove = regions.map(({ bottom_mm }) => bottom_mm).filter((mm) => mm >= siteMm);
  const topsBelow = regions.map(({ top_mm }) => top_mm).filter((mm) => mm < siteMm);
  const bottomMm = Math.max(changes[index]?.depth_mm ?? -Infinity, ...topsBelow);
  const isOpen = !Number.isFinite(bottomMm);
  // An open stretch is named as it is drawn, down to its deepest site.
  // In shadow there are no stretches, and a region begins at its site.
  const stretch = stretches[index] ?? { top_mm: siteMm, bottom_mm: siteMm };
  const deepestMm = Math.min(siteMm, stretch.bottom_mm);
  const topMm = Math.min(Math.max(stretch.top_mm, siteMm), ...endsAbove);
  return {
    annotation: { kind: "region", electrode, depth_mm: topMm, bottom_mm: isOpen ? null : bottomMm },
    region: {
      siteMm: isOpen ? deepestMm : siteMm,
      shownBottomMm: isOpen ? deepestMm : bottomMm,
      splitMm: null,
      splitsByDefault: false,
    },
  };
}

/** Opens the form for the region or the stretch at the origin's site. @type {LiveUpdate<[origin: Origin, isAtTip: boolean, stored?: Annotation]>} */
export function beginRegion(state, origin, isAtTip, stored) {
  const estimate = trajectoryOf(state, origin)?.estimates.find(
    ({ electrode }) => electrode === origin.electrode,
  );
  const siteMm = origin.depthMm;
  const hasTissue = estimate?.blind ? estimate.sites.length : estimate?.stretches.length;
  if (!estimate || siteMm === null || !(stored || hasTissue)) {
    return tell(state, "This track has no usable site yet.");
  }
  const holder = estimate.regions.find(
    ({ top_mm, bottom_mm, end }) => siteMm <= top_mm && (siteMm > bottom_mm || end === "open"),
  );
  const base =
    stored ?? estimate.annotations.find(({ id }) => id === holder?.annotation_id) ?? null;
  const { annotation, region } = base
    ? ofStored(estimate, base, siteMm, isAtTip)
    : ofUnnamed(estimate, siteMm);
  const subject = `region ${estimate.electrode} ${base?.id ?? annotation.depth_mm}`;
  return openForm(state, subject, {
    form: "region",
    origin,
    annotation,
    base,
    region: { ...region, openEndsMm: openEndsMm(estimate) },
  });
}

const seenOf = (/** @type {Draft} */ draft) => /** @type {RegionOrigin} */ (draft.region);

/** The fields as the form shows them. `part` says whether a name is for all of a region, or for its lower part. @param {Draft} draft @returns {Values} */
export function regionValues(draft) {
  const { annotation, values } = draft;
  const { splitMm, splitsByDefault } = seenOf(draft);
  const part = values.part ?? (splitsByDefault ? "lower" : "all");
  return {
    part,
    region: annotation.region ?? "",
    depth_mm: `${part === "lower" ? splitMm : annotation.depth_mm}`,
    bottom_mm: `${annotation.bottom_mm ?? ""}`,
    ...values,
  };
}

/** @param {string} typed */
const depthIn = (typed) => (isNumber(typed, "mm") ? parseNumber(typed, "mm") : null);

/** Whether the form's ends take only a part of a stored region, so that another name splits it. @param {Draft} draft */
export function isPartOfRegion(draft) {
  const values = regionValues(draft);
  const [topMm, bottomMm] = [depthIn(values.depth_mm), depthIn(values.bottom_mm)];
  const firstTopMm = draft.annotation.depth_mm ?? 0;
  if (!draft.base || topMm === null || topMm > firstTopMm) return false;
  return topMm < firstTopMm || (bottomMm !== null && bottomMm > seenOf(draft).shownBottomMm);
}

/** Returns the edit that the form shows, or throws the cause. @param {Draft} draft */
export function regionEdit(draft) {
  const { base } = draft;
  const values = regionValues(draft);
  const topMm = parseNumber(values.depth_mm, "mm");
  const bottomMm = parseNumber(values.bottom_mm, "mm");
  if (topMm === null) throw new Error("not saved: give the region's top");
  const open_end = bottomMm === null;
  const named = { region: values.region, depth_mm: topMm, bottom_mm: bottomMm, open_end };
  const { siteMm, openEndsMm: open_ends_mm } = seenOf(draft);
  const isSplit = isPartOfRegion(draft) && values.region !== base?.region;
  if (base && !isSplit) {
    if (values.part === "lower")
      throw new Error("not saved: choose another name for the lower part");
    const staysOpen = open_end && base.open_end;
    const annotation = { ...base, ...named, ...(staysOpen && { bottom_mm: base.bottom_mm }) };
    return { annotation, base, open_ends_mm };
  }
  const { electrode } = draft.annotation;
  const annotation = { id: draft.id, kind: "region", electrode, ...named, named_at_mm: siteMm };
  return { annotation, base: null, open_ends_mm };
}

/** @param {LiveState} state @param {Draft} draft */
export function estimateOf(state, draft) {
  const shown = trajectoryOf(state, draft.origin);
  return shown?.estimates[trackIndexOf(shown, draft.annotation.electrode) ?? 0];
}

/** Moves one end of the open form's region by a site. @type {LiveUpdate<[name: string, isUp: boolean]>} */
export function stepEnd(state, name, isUp) {
  const draft = openDraft(state);
  if (!draft?.region) return state;
  const drawnMm =
    name === "depth_mm" ? (draft.annotation.depth_mm ?? 0) : draft.region.shownBottomMm;
  const fromMm = depthIn(regionValues(draft)[name]) ?? drawnMm;
  const sitesMm = estimateOf(state, draft)?.sites.map((site) => site.depth_mm) ?? [];
  const nextMm = isUp ? sitesMm.findLast((mm) => mm > fromMm) : sitesMm.find((mm) => mm < fromMm);
  return typeInto(state, { [name]: `${nextMm ?? fromMm}` });
}

/** The changes of tissue that an open region could begin and end at. @param {Draft} draft @param {Estimate} estimate */
export function offeredEnds({ annotation, base }, { changes }) {
  if (!base?.open_end) return { topMm: undefined, bottomMm: undefined };
  const siteMm = base.named_at_mm ?? annotation.depth_mm ?? 0;
  const inside = changes
    .map(({ depth_mm }) => depth_mm)
    .filter((mm) => mm < (annotation.depth_mm ?? 0));
  const topMm = inside.findLast((mm) => mm >= siteMm);
  return { topMm, bottomMm: inside.find((mm) => mm < siteMm) ?? topMm };
}

/** The first region of a track whose lower end waits for the team's word, with the edit that gives it. @param {Estimate} estimate */
export function offeredEnd(estimate) {
  const span = estimate.regions.find(({ end }) => end === "change" || end === "neighbour");
  const base = estimate.annotations.find(({ id }) => id === span?.annotation_id);
  if (!span || !base) return null;
  const annotation = { ...base, bottom_mm: span.bottom_mm, open_end: false };
  return { span, edit: { type: "annotate", annotation, base, open_ends_mm: openEndsMm(estimate) } };
}
