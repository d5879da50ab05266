export const MAINTENANCE = ['soon', 'imminent', 'cleared'] as const;

/** The hypervisor's notice of a disruption: in about a day, in about an hour, or none. */
export type Maintenance = (typeof MAINTENANCE)[number];

/** What the VMClock page says besides the time. */
export interface PageState {
  disruptionMarker: bigint;
  vmGenerationCounter: bigint | undefined;
  maintenance: Maintenance;
}
