// What a review's state and answers have besides the shared types.

import type * as shared from "../shared/types.js";

export interface Archive extends shared.Archive {
  /** What is left out of the archive, and what is amiss with its marks. */
  notices: string[];
  /** The title of each target that a case can be given, by its name. */
  targets: Record<string, string>;
  cases: (shared.Archive["cases"][number] & { has_no_patient: boolean })[];
}

export interface Reviewed extends shared.Reviewed {
  /** The signal of the track's case that could not be read. */
  losses: string[];
  /** The readers' other warnings. */
  remarks: string[];
}

export type RaterAction = (state: ReviewState) => ReviewState;

export interface ReviewState extends Omit<shared.ReviewState, "waiting"> {
  archive: Archive | null;
  track: Reviewed | null;
  waiting: RaterAction[];
}

export type ReviewUpdate<A extends unknown[] = []> = (
  state: ReviewState,
  ...args: A
) => ReviewState;
