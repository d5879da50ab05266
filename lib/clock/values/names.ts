// The names of the sources and the timescales.

/** From best to worst. */
export const SOURCES = ['vmclock', 'clockbound', 'phc', 'ntp', 'system'] as const;

export const TIMESCALES = ['utc', 'tai', 'smeared', 'monotonic'] as const;

export type ClockSource = (typeof SOURCES)[number];
export type Timescale = (typeof TIMESCALES)[number];
