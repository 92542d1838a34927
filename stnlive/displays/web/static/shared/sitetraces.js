// @ts-check
// The traces of the finished sites of the trajectory on show, which are fetched as they are needed.

/** @import { PageState, Scene, Shown, Site, Trace, Update, Want } from "./types.js" */

const nameOf = (/** @type {Shown} */ { case_id, descent }) => `${case_id} ${descent}`;

/** @type {Record<number, Trace | null>} */
const NONE = {};

/** A track's traces by site index. Null says that the server has none. @param {PageState} state @param {Shown} shown @param {number} trackIndex */
export function tracesOf({ siteTraces }, shown, trackIndex) {
  return (siteTraces.trajectory === nameOf(shown) && siteTraces.byTrack[trackIndex]) || NONE;
}

/** The site that is shown in detail: the chosen one, or else the latest. @param {Scene} scene @returns {Site | undefined} */
export function detailedSite({ shown, focus, picked }) {
  return picked ?? shown?.estimates[focus].sites.toSorted((a, b) => a.index - b.index).at(-1);
}

/** The query that names one track. @param {Shown} shown @param {number} trackIndex @param {Record<string, number>} more */
export function trackQuery({ case_id, descent, estimates }, trackIndex, more) {
  const fields = { case_id, descent, electrode: estimates[trackIndex].electrode, ...more };
  return new URLSearchParams(Object.entries(fields).map(([name, value]) => [name, `${value}`]));
}

/** @type {Update<[shown: Shown, trackIndex: number, traces: Record<number, Trace | null>]>} */
function withTraces(state, shown, trackIndex, traces) {
  const trajectory = nameOf(shown);
  const others = state.siteTraces.trajectory === trajectory ? state.siteTraces.byTrack : {};
  const byTrack = { ...others, [trackIndex]: { ...others[trackIndex], ...traces } };
  return { ...state, siteTraces: { trajectory, byTrack } };
}

/** @template {PageState} S @param {S} state @param {Scene} scene @returns {Want<S>[]} */
export function wantedTraces(state, scene) {
  const { shown, focus, isConnected, traceCount: version } = scene;
  if (!shown || !isConnected) return [];
  /** @type {Want<S>[]} */
  const wants = [];
  const site = detailedSite(scene);
  // A trace may arrive after its site, so a missing one is asked for again when the count rises.
  if (site && !tracesOf(state, shown, focus)[site.index]) {
    wants.push({
      name: "trace",
      address: `trace?${trackQuery(shown, focus, { index: site.index })}`,
      version,
      receive: (next, { body }) => withTraces(next, shown, focus, { [site.index]: body }),
    });
  }
  for (const trackIndex of state.display.isStacked ? shown.estimates.keys() : []) {
    const traces = tracesOf(state, shown, trackIndex);
    const missing = shown.estimates[trackIndex].sites.filter(({ index }) => !traces[index]);
    if (!missing.length) continue;
    const first = Math.min(...missing.map(({ index }) => index));
    wants.push({
      name: `traces ${trackIndex}`,
      address: `traces?${trackQuery(shown, trackIndex, { first })}`,
      version,
      receive: (next, { body, error }) =>
        error ? next : withTraces(next, shown, trackIndex, body),
    });
  }
  return wants;
}
