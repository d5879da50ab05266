export const DEFAULT_ERROR_NS = 50_000;

/** The largest error or offset: about eleven days. */
export const LARGEST_NS = 1e15;
