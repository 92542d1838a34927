// The parts of the server's frames that the typed scripts use. docs/protocol.md has the rest.

export interface Annotation {
  kind: string;
  id?: string;
  electrode?: string | null;
  depth_mm?: number | null;
  text?: string;
  sites?: number[];
  macro_depth_mm?: number | null;
  lead_model?: string | null;
  bottom_mm?: number | null;
  /** Its name on the traces, in place of the kind's. */
  title?: string;
  [field: string]: unknown;
}

export interface Site {
  index: number;
  depth_mm: number;
  region: string | null;
  flags: string[];
  rms_uv: number | null;
  rms_counts: number | null;
  nrms: number | null;
  spike_rate_hz: number | null;
  envelope_db: number[] | null;
  lfp: Lfp[];
}

export interface Lfp {
  contact: "micro" | "macro";
  depth_mm: number | null;
  beta_uv2: number | null;
  beta_counts2: number | null;
  peak: { frequency_hz: number; height_db: number } | null;
  spectrum_db: number[];
  exponent: number;
  offset_db: number;
  bend_db: number[];
  flags: string[];
}

export interface Trace {
  seconds: number;
  low_uv: number[];
  high_uv: number[];
  used: boolean[];
  threshold_uv: number | null;
}

export interface Signal {
  rateHz: number;
  clockS: number;
  samplesUv: Float32Array;
}

export interface Estimate {
  electrode: string;
  unit: string;
  target: string;
  final: boolean;
  changes: {
    depth_mm: number;
    strength: number;
    interval: { top_mm: number; bottom_mm: number };
  }[];
  stretches: { top_mm: number; nrms: number; spike_rate_hz: number; interval_cv: number | null }[];
  /** This and the next are merged in from `drawn_extras` in frames.py. */
  stretch_texts: string[];
  regions: {
    name: string;
    top_mm: number;
    bottom_mm: number;
    annotation_id: string;
    end: string;
  }[];
  stn_entry_mm: number | null;
  dlor_exit_mm: number | null;
  stn_exit_mm: number | null;
  annotations: Annotation[];
  sites: Site[];
}

export interface Setup {
  side: string | null;
  ben_gun: string | null;
  holes: Record<string, string>;
  anaesthesia: string | null;
  macro_offset_mm: number | null;
  target?: string | null;
}

export interface AnnotationText {
  annotation: Annotation;
  track: string;
  depth: string;
  kind: string;
  detail: string;
}

/** A trajectory, as the page keeps it. */
export interface Shown {
  case_id: string;
  descent: number;
  trajectory: string;
  final: boolean;
  setup: Setup | null;
  estimates: Estimate[];
  wording: { status: string; lengths: string; caveats: string[]; doubtful: boolean }[];
  team: {
    annotations: AnnotationText[];
    frozen: boolean;
    frozen_descent: FrozenDescent | null;
    setup: string;
    /** Such as "left side". */
    side: string;
    /** Such as "left side (LT1)". */
    side_and_name: string;
    /** Whether its name says the other side. */
    disputed: boolean;
  };
}

export interface FrozenDescent {
  top_mm: number;
  bottom_mm: number;
  end: Annotation;
  present_end: Annotation | null;
}

export interface Receipt {
  request_id: string;
  text: string;
  descent: number;
  undo_descent: number | null;
}

export interface Side {
  side: string;
  tracks: { name: string; descent: number; track_index: number; hole: string | null }[];
  suggestion: { electrode: string; reason: string } | null;
  disputed: boolean;
  longest: string;
}

export interface View {
  now: {
    depth_mm: number | null;
    moving: boolean | null;
    paused: boolean;
    takes_depth: boolean;
    site_traces: number;
    descents: { descent: number }[];
    cue: { enough: boolean; word: string; detail: string } | null;
    case: { number: number; standing: string } | null;
    closed: { case_id: string; number: number; journal: string; has_report: boolean } | null;
    unclosed: number[];
    usual_target: string | null;
    next_target: string | null;
  } | null;
  shown?: Shown;
  descents: Map<number, Shown>;
  sides: Side[];
  stale: string[];
  /** Whether the display server was seen lately. */
  connected: boolean;
  /** Whether the case is a past one, which is shown as it is but is not live. */
  past: boolean;
  reviewing: boolean;
  focus: number;
  /** The index of the track that the viewer chose, if any. */
  chosen?: number;
  picked: Site | null;
}

export interface Options {
  may_write: boolean;
  has_write_token: boolean;
  long_step_mm: number;
  leads: { name: string; title: string }[];
  lead: string | null;
  rule: string;
  targets: Record<string, Target>;
}

export interface Target {
  title: string;
  aliases: string[];
  regions: string[];
  lead_region: string | null;
  lead_rule: string;
}

export interface PlacedLead {
  tip_mm: number | null;
  levels: { contacts: string[]; bottom_mm: number; top_mm: number }[];
}

export interface Size {
  width: number;
  height: number;
}

export interface Range {
  topMm: number;
  bottomMm: number;
}

export interface Scale {
  top: number;
  bottom: number;
  y(mm: number): number;
  mm(y: number): number;
}

/** How one measure is drawn against depth. analysis/measures.py explains the fields. */
/** A kind of annotation. protocol/kinds.py explains it. */
export interface Kind {
  name: string;
  title: string;
  fields: KindField[];
  scope: "one_track" | "one_or_all_tracks" | "all_tracks";
  depth: "tip" | "tip_if_known" | "none" | "sites" | "phase" | "lead" | "range";
  acts_at_macro: boolean;
  needs_text: boolean;
  supersedes: string[];
  offered_with: "any_target" | "borders" | "team_regions";
  key: string;
  button: string;
  letter: string;
}

export interface KindField {
  name: string;
  label: string;
  /** Null for a field that holds words. */
  unit: string | null;
  choices: string[];
}

export interface Aim {
  borders: string[];
  regions: string[];
}

export interface Lane {
  field: string;
  plot: "bars" | "nrms" | "phi" | "envelope";
  weight: number;
  name: string;
  titles: string[];
  caption: string;
  hint: string;
  limit: number | null;
}

export interface Border {
  marker_type: string;
  kind: "stn_entry" | "dlor_exit" | "stn_exit";
  name: string;
  short_name: string;
  site: string;
}

/** A rater's mark. study/labels/marks.py explains it. */
export interface Mark {
  kind: string;
  depth_mm: number | null;
  answer: string;
}

/** What a click on the traces would mark: a border, or the region with this name. */
export interface MarkingTool {
  kind: string;
  region?: string;
}

/** A review's cases, and how far the rater has got. */
export interface Archive {
  review_id: string;
  rater: string;
  blind: boolean;
  may_write: boolean;
  cases: {
    name: string;
    /** It is null until the case has been looked into. */
    tracks: { trajectory: string; electrode: string; is_begun: boolean; is_done: boolean }[] | null;
    done: number;
    is_unreadable: boolean;
  }[];
}

export interface TrackPosition {
  number: number;
  track: number;
}

/** The track that a review has on show. */
export interface Reviewed extends TrackPosition {
  count: number;
  answers: Record<string, string[]>;
  regions: string[];
  marks: Mark[];
  shown: Shown;
  interrupted: boolean;
}
