// A source that is measured starts with nothing, so a command that prints once gives it a moment.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Clock } from '../clock/clock';
import { type ClockStatus, isBounded } from '../clock/values/reading';
import { hasFailed } from '../clock/sources/ntp/servers';

/** Two replies that each take 2 s, or a device's first few and one more try after a failure. */
const LONGEST_MS: Partial<Record<string, number>> = { ntp: 5000, phc: 1500 };
const LOOK_EVERY_MS = 20;

/** Returns once there is a bound, or plainly will be none. With `everyServer`, it waits for each server. */
export async function awaitFirstBound(clock: Clock, everyServer = false): Promise<void> {
  const startMs = performance.now();
  while (performance.now() - startMs < (LONGEST_MS[clock.source] ?? 0)) {
    await sleep(LOOK_EVERY_MS);
    const servers = clock.diagnostics().sources.flatMap((report) => report.servers ?? []);
    if (servers.length > 0 && servers.every(hasFailed)) return;
    const heard = servers.every((server) => server.agrees || hasFailed(server));
    if (isBounded(clock.now().status) && (heard || !everyServer)) return;
  }
}

/** The cause and the fix, to follow the source's name. */
export function lackOfBound(clock: Clock, status: ClockStatus): string {
  const inUse = clock.diagnostics().sources.find(({ source }) => source === clock.source);
  // It may have found a bound just now.
  const reason = inUse && !isBounded(inUse.status) ? `${inUse.reason} ` : '';
  return `has no bound (status ${status}). ${reason}\`vmclock status\` says more.`;
}
