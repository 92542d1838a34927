// The page's state, and the parts of the server's frames that the typed scripts use.

export interface Annotation {
  kind: string;
  id?: string;
  electrode?: string | null;
  depth_mm?: number | null;
  text?: string;
  sites?: number[];
  macro_depth_mm?: number | null;
  lead_model?: string | null;
  region?: string | null;
  bottom_mm?: number | null;
  open_end?: boolean | null;
  named_at_mm?: number | null;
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
  quality: string;
  stn_probability?: number | null;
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

export interface Interval {
  top_mm: number;
  bottom_mm: number;
}

/** The part of a picture's height that one site speaks for. */
export interface Row {
  site: Site;
  top: number;
  bottom: number;
  reachesNext: boolean;
}

export interface Estimate {
  /** Whether its findings are withheld: from a blind rater, or in shadow. */
  blind?: boolean;
  in_shadow?: boolean;
  electrode: string;
  unit: string;
  target: string;
  final: boolean;
  changes: {
    depth_mm: number;
    strength: number;
    interval: Interval;
  }[];
  stretches: {
    top_mm: number;
    bottom_mm: number;
    nrms: number;
    spike_rate_hz: number;
    interval_cv: number | null;
  }[];
  /** This and the next three are merged in from `drawn_extras` in frames.py. */
  possible_mm: [top: number, bottom: number] | null;
  is_inconclusive: boolean;
  stretch_texts: string[];
  regions: {
    name: string;
    top_mm: number;
    bottom_mm: number;
    annotation_id: string;
    end: string;
  }[];
  suggestion?: { electrode: string } | null;
  calibration?: string | null;
  stn_entry_mm: number | null;
  dlor_exit_mm: number | null;
  stn_exit_mm: number | null;
  stn_entry_interval: Interval | null;
  dlor_exit_interval: Interval | null;
  stn_exit_interval: Interval | null;
  annotations: Annotation[];
  sites: Site[];
}

export interface TrajectoryPlan {
  space: string;
  target_mm: number[];
  entry_mm: number[];
}

export interface Setup {
  side: string | null;
  ben_gun: string | null;
  holes: Record<string, string>;
  anaesthesia: string | null;
  macro_offset_mm: number | null;
  target?: string | null;
  depth_shift_mm?: number | null;
  plan?: TrajectoryPlan | null;
}

export interface AnnotationText {
  annotation: Annotation;
  track: string;
  depth: string;
  kind: string;
  detail: string;
}

/** A track's finding in words. `estimate_texts` in frames.py makes it. */
export interface Wording {
  status: string;
  lengths: string;
  caveats: string[];
  reversal: string;
  /** The notice that the method is not stnlive's own, or nothing. */
  outside_method: string;
  doubtful: boolean;
  borders: { name: string; depth: string }[];
}

/** What an electrode is in now. `Tip` in view.py explains it. */
export interface Tip {
  label: string;
  region: string | null;
  provisional: boolean;
  doubtful: boolean;
  has_trace: boolean;
}

/** A trajectory, as the page keeps it. */
export interface Shown {
  case_id: string;
  descent: number;
  trajectory: string;
  /** The number of times that the server has sent it. */
  version: number;
  final: boolean;
  setup: Setup | null;
  reading_at_target_mm: number | null;
  estimates: Estimate[];
  wording: Wording[];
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
  annotation: Annotation | null;
  code: string | null;
  queries: string[];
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

/** The frame that closes each update. frames.py explains it. */
export interface Now {
  /** The findings of a site whose state has yet to come. `_ahead` in frames.py makes it. */
  ahead?: { estimates: Partial<Estimate>[]; wording: Wording[]; tips: Tip[] } | null;
  kind: "now";
  case_id: string | null;
  depth_mm: number | null;
  moving: boolean | null;
  paused: boolean;
  takes_depth: boolean;
  takes_commands: boolean;
  site_traces: number;
  descents: { descent: number }[];
  tips: Tip[];
  rehearsal: string;
  stale: string[];
  only_not_live: boolean;
  cue: { enough: boolean; word: string; detail: string } | null;
  case: { number: number; standing: string; shadow?: boolean } | null;
  usual_shadow?: boolean;
  closed: { case_id: string; number: number; journal: string; has_report: boolean } | null;
  unclosed: number[];
  usual_target: string | null;
  next_target: string | null;
}

export type Frame =
  | Now
  | { kind: "trace"; track_index: number; trace: Trace }
  | { kind: "sides"; sides: Side[] }
  | ({ kind: "descent"; state: Shown; extras: object[] } & Pick<
      Shown,
      "final" | "wording" | "team"
    >);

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
  ticksMm: number[];
  y(mm: number): number;
  mm(y: number): number;
}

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

/** How one measure is drawn against depth. analysis/measures.py explains the fields. */
export interface Lane {
  field: string;
  plot: "bars" | "nrms" | "phi" | "envelope" | "changes" | "lfpMap" | "lfpBeta";
  /** The contact whose field potential it shows. */
  contact?: Lfp["contact"];
  weight: number;
  titles: string[];
  unit: string;
  meaning: string;
  limit: number | null;
}

export interface PlacedLane extends Lane {
  x: number;
  width: number;
}

/** What all tracks of one picture share. */
export interface TrackFrame {
  size: Size;
  scale: Scale;
  /** The widths of the strips at the left, with 0 for one that is not drawn. */
  strips: { regions: number; team: number; stretches: number };
  stripsWidth: number;
  lanes: PlacedLane[];
  /** The lanes that are wanted and have no room. */
  leftOut: Lane[];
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

/** The state that the live page and a review share. */
export interface PageState {
  /** The time of the update that is being made. */
  clockMs: number;
  ids: { prefix: string; count: number };
  selection: Selection;
  panel: Panel | null;
  /** The writes under way. The first has been sent. */
  writes: Write[];
  /** The newest first. */
  notices: Notice[];
  prompt: Prompt | null;
  display: Display;
  sound: Sound;
  siteTraces: { trajectory: string; byTrack: Record<number, Record<number, Trace | null>> };
}

/** A pure function that changes the state of either page. */
export type Update<A extends unknown[] = []> = <S extends PageState>(state: S, ...args: A) => S;

/** What the viewer chose. Null stands for the present, or for no one track. */
export interface Selection {
  descent: number | null;
  trackIndex: number | null;
  siteIndex: number | null;
}

export type ViewName = "room" | "record" | "research";
export type Popup = "menu" | "lanes" | "help";

export interface Display {
  view: ViewName;
  /** The fields of the lanes that are switched on in each view, the most wanted first. */
  lanes: Record<"record" | "research", string[]>;
  popup: Popup | null;
  isZoomed: boolean;
  byPsi1: boolean;
  isStacked: boolean;
  gain: number;
}

export interface Sound {
  electrode: string;
  volume: number;
  isMuted: boolean;
  spikesOnly: boolean;
  hasTone: boolean;
  /** Whether the viewer has asked for any sound. Until then a browser allows none. */
  isUsed: boolean;
  recorded: { id: string; address: string; label: string; baselineUv: number } | null;
  /** What the browser really does. */
  speaker: { isRunning: boolean; isLive: boolean; isReplaying: boolean };
}

export interface TimeWindow {
  fromS: number;
  spanS: number;
}

export interface Panel {
  /** It is new each time that a panel opens. */
  id: string;
  name: "form" | "list" | "compare" | "sound" | "close-up";
  /** The key of a form's draft. */
  draftKey?: string;
  /** Whether it keeps its trajectory on show, although another has begun. */
  isHolding?: boolean;
  /** Where a drag of the lead began. The picture keeps its range meanwhile. */
  drag?: { fromY: number; fromMm: number; range: Range } | null;
  /** This and the rest are a close-up's. */
  trackIndex?: number;
  siteIndex?: number;
  signal?: Signal;
  window?: TimeWindow;
}

export interface PanelContent {
  title: string;
  body: Element;
  isWide?: boolean;
  /** Draws into the body's `data-picture` elements, once they have their sizes. */
  paintPictures?: (frame: HTMLElement) => void;
}

export interface Notice {
  id: string;
  text: string;
  isFailure: boolean;
  /** When it goes by itself, if it does. */
  untilMs: number | null;
  /** The words for the write that failed. */
  about?: string;
  /** The draft or request that it is of. A later notice of the same one replaces it. */
  subject?: string;
  actions?: { label: string; write: Write }[];
}

/** A question that holds a write back. */
export interface Prompt {
  id: string;
  title: string;
  texts: string[];
  /** The words of the button that sends the write. */
  confirmation: string;
  write: Write;
}

export interface Write {
  address: string;
  request: Record<string, any>;
  /** What it writes and where, in words. It holds no free text. */
  about?: string;
  /** Such as "left side". */
  side?: string;
  /** The key of the draft that it saves. */
  draftKey?: string;
  /** The values that the draft had then. */
  values?: Values;
  /** The chosen site that it is of, which is let go once it is saved. */
  selection?: Selection | null;
  /** The notice of its success, if that is not the service's. The empty text gives none. */
  success?: string;
  /** Whether it is an undo of the write before it in the queue. */
  isUndoOfQueued?: boolean;
  /** Whether it puts a rater's earlier marks back. */
  isUndo?: boolean;
}

export interface Reply {
  body: any;
  error: string | null;
  /** No answer came, so nothing is known of what became of the request. */
  isLost?: boolean;
}

/** Something that a state needs from the server. It is fetched again when its version changes. */
export interface Want<S> {
  name: string;
  address: string;
  version: number | string;
  /** It has no time limit. */
  isSlow?: boolean;
  receive: (state: S, reply: Reply) => S;
}

/** What the shared views show. Each page derives it from its state. */
export interface Scene {
  shown: Shown | undefined;
  /** The target on show, or before any trajectory the one that comes next. */
  target: string | null;
  /** The index of the track that is shown in detail. */
  focus: number;
  /** The index of the track that the viewer chose, if any. */
  chosen: number | null;
  picked: Site | null;
  /** The tip, while the trajectory on show is being recorded. */
  live: {
    tips: Now["tips"];
    tipMm: number | null;
    traces: Record<number, Trace>;
    isStale: boolean;
    isPaused: boolean;
  } | null;
  /** The latest trajectory's sound. `silence` says why there can be none. */
  audio: { trajectory: Shown; silence: string; isEnough: boolean } | null;
  isConnected: boolean;
  /** The number of site traces that the server holds. */
  traceCount: number;
  /** What stands in for the tracks while there are none. */
  placeholder: { text: string; isProblem: boolean };
  offsetRemedy: string;
  isReview: boolean;
  isBlind: boolean;
}

/** What a page does with taps on the shared views. */
export interface PlotActions {
  onPick: (trackIndex: number | null, site: Site | null, isOnStretch?: boolean) => void;
  onTrack: (trackIndex: number) => void;
  onTrace: (trackIndex: number, site: Site) => void;
  onCloseUp: (trackIndex: number, site: Site) => void;
}

export type LinkStatus = "opening" | "live" | "lost" | "refused";

export interface LiveState extends PageState {
  /** The token by which the service knows this tab's own edits. */
  writer: string;
  link: LinkStatus;
  options: Options | null;
  service: Service;
  /** What is begun and not yet saved, by key. */
  drafts: Record<string, Draft>;
  /** The trajectory that an undo would change, and the id of one that may have been stored. */
  undo: { descent: number | null; unconfirmedId: string | null };
  /** Whether this tab last asked for frozen borders, and when. */
  freezeWish: { isFrozen: boolean; atMs: number } | null;
  /** The server's last answer about a lead. */
  plan: { address: string; answer: PlanAnswer | null } | null;
  /** Its last answers about the leads of the Room view, by address. */
  roomPlans: Record<string, PlanAnswer | null>;
  keys: Keys;
}

export type LiveUpdate<A extends unknown[] = []> = (state: LiveState, ...args: A) => LiveState;

/** The page's copy of the service's state. It outlasts a restart of the service. */
export interface Service {
  now: Now | null;
  caseId: string | null;
  caseNumber: number | null;
  latestDescent: number | null;
  descents: Record<number, Shown>;
  traces: Record<number, Trace>;
  sides: Side[];
  /** When the borders were last seen to freeze or to unfreeze. */
  frozenChangedMs: number;
}

/** The live page's scene, with what its own views need besides. */
export interface View extends Scene {
  now: Now | null;
  stale: string[];
  /** Whether the case is a past one, which is shown as it is but is not live. */
  past: boolean;
  /** Whether an earlier trajectory is on show. */
  reviewing: boolean;
}

/** What the user saw at the first touch of a write. Nothing but the user changes it. */
export interface Origin {
  caseId: string;
  descent: number;
  electrode: string | null;
  depthMm: number | null;
  /** The correction that was in all depths then. */
  depthShiftMm: number;
  /** The site's index. For one that is still being recorded, the least that it can have. */
  siteIndex: number;
  /** The selection, if the site was chosen and is not the tip's. */
  selection: Selection | null;
  isStale: boolean;
  hasEnded: boolean;
  isFrozen: boolean;
  /** The ids of the annotations on show, which the writer replaces knowingly. */
  seenIds: string[];
}

/** A form's fields as they were typed, by name. */
export type Values = Record<string, string>;

export type FormName =
  | "annotation"
  | "track"
  | "region"
  | "lead"
  | "setup"
  | "plan"
  | "target"
  | "next-target"
  | "closing"
  | "depth";

/** A write that the user has begun. */
export interface Draft {
  key: string;
  form: FormName;
  /** Null for a form that is of no case. */
  origin: Origin | null;
  /** The id of its request, and of the annotation that it adds. */
  id: string;
  /** The annotation as it was at the first touch. */
  annotation: Annotation;
  /** The stored version that it corrects. */
  base: Annotation | null;
  /** The setup that it changes, as it was at the first touch. */
  setup?: Setup | null;
  /** Only the fields that the user has changed. */
  values: Values;
  /** Whether it holds work that must not be lost. */
  isTyped: boolean;
  /** Whether the user left it and came back. */
  isKept: boolean;
  /** The last request that was sent, and that may have been stored. */
  tried: Write | null;
  /** When the key that opened it was pressed, and the first keys after that. */
  keyTimesMs: number[];
  region?: RegionOrigin;
  /** The stored leads, by kind. */
  leads?: Record<string, Annotation>;
  /** The depth before a typed one, a typed depth that was doubted, and whether the site has ended. */
  drive?: { lastMm: number | null; doubtedMm: number | null; hasEnded: boolean };
}

/** What the user saw of a track's regions on beginning to name one. */
export interface RegionOrigin {
  /** The site that the name must cover. */
  siteMm: number;
  /** The lower end as it was drawn. */
  shownBottomMm: number;
  /** Where a split would begin, if the region can be split. */
  splitMm: number | null;
  splitsByDefault: boolean;
  openEndsMm: Record<string, number>;
}

export interface PlanAnswer {
  plan: PlacedLead & {
    electrode: string;
    lead: string;
    lowest_contact_mm: number | null;
    proposal: {
      lowest_contact_mm: number | null;
      range_mm: [bottom: number, top: number] | null;
      reason: string;
      caveat: string;
    };
  };
  position: string;
  reason: string;
  columns: string[];
  rows: string[][];
}

export interface Keys {
  /** The shortcut that waits to be sure that it stands alone. */
  pending: { key: string; atMs: number; dueMs: number; origin: Origin | null } | null;
  typingUntilMs: number;
  /** `count` is the number of keys in a quick row that it ends. */
  last: { key: string; atMs: number; count: number } | null;
  /** The page before the latest keys, for the case that they turn out to begin a sentence. */
  before: Pick<LiveState, "selection" | "panel" | "drafts" | "display" | "sound"> | null;
}

/** A key, and where the focus was: in free text, in another field, or elsewhere. */
export interface KeyPress {
  key: string;
  focus: "text" | "field" | "page";
}

/** Something that a rater did. It takes its turn once the writes before it are answered. */
export type RaterAction = (state: ReviewState) => ReviewState;

export interface ReviewState extends PageState {
  /** The address's fragment at the load, which names the track that was on show. */
  fragment: string;
  archive: Archive | null;
  /** Whether the server now serves another review. */
  isOutdated: boolean;
  /** The track that is on show, or on its way. */
  position: TrackPosition;
  /** It rises with each track that is asked for. */
  loads: number;
  /** It rises each second, and with each write's answer. */
  polls: number;
  track: Reviewed | null;
  /** Why that track cannot be shown. */
  problem: string;
  /** Why no mark can be saved. */
  outage: string;
  markingTool: MarkingTool | null;
  /** The earlier marks of the track on show, for Undo. */
  earlier: Mark[][];
  waiting: RaterAction[];
}

export type ReviewUpdate<A extends unknown[] = []> = (
  state: ReviewState,
  ...args: A
) => ReviewState;
