// One site in detail: its trace, its figures and its quality.

import { hasBorders, teamNamesRegions } from "./aims.js";
import { REGION_NAMES, regionOf } from "./bands.js";
import { button, html } from "./dom.js";
import { flagsText, signed } from "./format.js";
import { lfpText } from "./lfp.js";
import { stretchAt } from "./stretches.js";
import { drawTrace } from "./trace.js";

function figure(value, digits, unit = "") {
  return value === null ? "none" : value.toFixed(digits) + unit;
}

/** `trace` is null if the site has none, and undefined while it is on its way. */
export function drawSite(estimate, site, { trace, limitUv, onPick, isBrief = false }) {
  const place = estimate.sites.indexOf(site);
  const step = (text, name, other) =>
    button(text, () => onPick(other), { "aria-label": name, ...(other ? {} : { disabled: "" }) });
  const holder = html("div", { class: "site-trace" });
  if (trace !== undefined) holder.append(...(trace?.used.length ? drawTrace(trace, limitUv, estimate.unit) : ["No trace for this site"]));
  const rms = site.rms_uv ?? site.rms_counts;
  const stretch = stretchAt(estimate, site.depth_mm);
  const region = REGION_NAMES[regionOf(estimate, site)]?.[1] ?? "none";
  const facts = {
    ...(!teamNamesRegions(estimate.target) && !estimate.blind && { Region: region }),
    Quality: [site.quality, flagsText(site.flags)].filter(Boolean).join(": "),
    Used: `${site.used_seconds.toFixed(1)} of ${site.seconds.toFixed(1)} s`,
    Level: `NRMS ${figure(site.nrms, 2)}, RMS ${figure(rms, rms < 1 ? 4 : 1, ` ${estimate.unit}`)}`,
    Spikes: figure(site.spike_rate_hz, 0, " a second, unsorted"),
    ...(!isBrief && site.lfp.length > 0 && { "LFP beta": lfpText(site.lfp, estimate.unit) }),
    ...(!(isBrief && hasBorders(estimate.target)) && site.region && estimate.stretches.length > 0 && { [`Stretch ${stretch + 1}`]: estimate.stretch_texts[stretch] }),
  };
  return [
    html(
      "header",
      {},
      html("h2", {}, html("bdi", {}, estimate.electrode), html("b", {}, `${signed(site.depth_mm)} mm`)),
      step("▲", "Site above", estimate.sites[place - 1]),
      step("▼", "Site below", estimate.sites[place + 1]),
    ),
    holder,
    html("dl", {}, Object.entries(facts).map(([name, text]) => [html("dt", { "data-fact": name }, name), html("dd", {}, text)])),
  ];
}
