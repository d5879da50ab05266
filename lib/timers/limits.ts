/** No wait is endless unless its caller asks for that. */
export const DEFAULT_TIMEOUT_MS = 30_000;
