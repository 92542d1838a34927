// What `GET /theatre` gives, as stnlive/theatre/messages.py has it, and the theatre's part of the state.

import type { LiveState, Values } from "../shared/types.js";

export interface SetupForm {
  source: "neuro-omega" | "lsl" | null;
  mac: string;
  stream: string;
  depth_stream: string;
  depth_sign: string | null;
  electrodes: { channel: number | string; hole: string | null }[];
  ben_gun: string | null;
  target_mm: number | null;
  macro_offset_mm: number | null;
  lead: string;
}

export interface Check {
  lines: string[];
  problems: string[];
  progress: string;
  depth_mm: number | null;
  is_depth_typed: boolean;
}

export interface LastCase {
  study_code: string | null;
  idle_s: number | null;
  trajectory: string | null;
  side: string | null;
  depth_mm: number | null;
  names: string[];
}

export interface Status {
  stage: "setup" | "same_patient" | "check" | "case";
  asking: string;
  is_rehearsal: boolean;
  is_cable_out: boolean;
  usual_shadow: boolean;
  can_record_here: boolean;
  idle_text: string;
  next_name: string | null;
  /** Only the machine that runs stnlive gets it. */
  setup: SetupForm | null;
  check: Check | null;
  last_case: LastCase | null;
  kept: { sites: number; descent_mm: [number, number] | null } | null;
}

export type SheetName = "setup" | "same_patient" | "check" | "next" | "depths" | "code";

export interface Sheet {
  name: SheetName;
  openedMs: number;
  /** The case and its latest trajectory, as they were on show when it was opened. */
  caseId: string | null;
  descent: number | null;
}

export interface Theatre {
  /** Whether `stnlive theatre` runs the service. It is null until the server has said. */
  isTheatre: boolean | null;
  /** The last that the source said. */
  status: Status | null;
  /** Whether the source has not answered since. */
  isAway: boolean;
  freeGb: number | null;
  sheet: Sheet | null;
  /** What was entered in each sheet. It is kept while the sheet is closed. */
  values: Partial<Record<SheetName, Values>>;
}

export type State = LiveState & { theatre?: Theatre };
export type Update<A extends unknown[] = []> = (state: State, ...args: A) => State;
