// @ts-check
// A display with no ZeroMQ and no package. It prints the borders whenever they change.
// Usage: node borders.js http://127.0.0.1:8765/ [TOKEN]
/* global process */

const [page = "http://127.0.0.1:8765/", token = ""] = process.argv.slice(2);
const address = new URL(`borders?${new URLSearchParams({ token })}`, page);

/** @param {Record<string, any>} track */
function trackText({ electrode, in_shadow, stn_entry_mm, stn_exit_mm, caveats, ...more }) {
  if (in_shadow) return `${electrode}: withheld in shadow`;
  const borders = `entry ${stn_entry_mm ?? "none"}, exit ${stn_exit_mm ?? "none"}`;
  const intervals = [more.stn_entry_interval, more.stn_exit_interval];
  const isUncertain = caveats.length || intervals.some((span) => span?.confidence === "low");
  return `${electrode}: ${borders}${isUncertain ? " (uncertain)" : ""}`;
}

/** Old borders must never pass for live ones, so any trouble takes their place. */
async function presentText() {
  try {
    const answer = await fetch(address, { signal: AbortSignal.timeout(2000) });
    if (!answer.ok) return `STALE: The server refuses, with status ${answer.status}.`;
    const { stale, warnings, rehearsal, trajectory, site_count, estimates } = await answer.json();
    if (stale.length) return `STALE: ${stale.join(" ")}`;
    if (!estimates.length) return "No trajectory";
    const heading = `${trajectory}, ${site_count} sites, mm above target`;
    return [rehearsal, ...warnings, heading, ...estimates.map(trackText)]
      .filter(Boolean)
      .join(" | ");
  } catch {
    return "STALE: The server does not answer.";
  }
}

async function follow(shown = "") {
  // A name may hold any character, and must not steer the terminal.
  const text = (await presentText()).replace(/\p{C}/gu, "?");
  if (text !== shown) console.log(text);
  setTimeout(follow, 250, text);
}

follow();
