// @ts-check
// The live page's part of `stnlive theatre`.

/** @import { LiveState, View, Want } from "../shared/types.js" */

/** @type {(state: LiveState) => Want<LiveState>[]} */
export const wantedTheatre = () => [];

/** @type {(state: LiveState, view: View) => void} */
export const paintTheatre = () => {};
