// @ts-check
// What is looked for on the way to each target. Scripts ask this, and not the target's name.

import { AIMS } from "./vocabulary.js";

/** @param {string} target */
const aimOf = (target) =>
  Object.hasOwn(AIMS, target) ? AIMS[target] : { borders: [], regions: [] };

/** Whether the finding is a set of borders. Otherwise it is the changes of tissue. @param {string} target */
export const hasBorders = (target) => aimOf(target).borders.length > 0;

/** Whether the regions are those that the team names, since stnlive finds none. @param {string} target */
export const teamNamesRegions = (target) => aimOf(target).regions.length === 0;
