// The types of vocabulary.js, which assets.py generates from Python's constants.
export const REGIONS: Record<string, string>;
export const FLAGS: Record<string, string>;
export const ENVELOPE_HZ: number[];
export const BETA_HZ: [number, number];
export const FROZEN: string;
export const KINDS: Record<string, string>;
export const CHOICES: Record<string, string[]>;
export const REGION_RULES: string[];
export const RULES: string[];
export const MAX_TEXT_LENGTH: number;
export const SPIKE_SDS: number;
export const LANES: import("./types.js").Lane[];
export const BORDERS: import("./types.js").Border[];
export const LFP_HZ: number[];
