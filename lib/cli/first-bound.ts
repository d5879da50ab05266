// A source that is measured starts with nothing, so a command that prints once gives it a moment.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Clock } from '../clock/clock';
import { type ClockStatus, isBounded } from '../clock/values/reading';
import { hasFailed } from '../clock/sources/ntp/servers';
import { serversOf } from './server-table';

/** Two replies that each take 2 s, or a device's first few and one more try after a failure. */
const LONGEST_MS: Partial<Record<string, number>> = { ntp: 5000, phc: 1500 };
/** A reader in a sandbox believes `serve` once it has seen a write, which comes twice a second. */
const LONGEST_FOR_WRITE_MS = 1200;
const LOOK_EVERY_MS = 20;
const LOOKS_FOR_SPARE_TO_START = 10;

/** Returns once there is a bound, or plainly will be none. With `everyServer`, it waits for each server. */
export async function awaitFirstBound(clock: Clock, everyServer = false): Promise<void> {
  let startMs = performance.now();
  const awaitsWrite = clock.source === 'clockbound' && !isBounded(clock.now().status);
  let longestMs = awaitsWrite ? LONGEST_FOR_WRITE_MS : (LONGEST_MS[clock.source] ?? 0);
  for (let [known, failedLooks] = [0, 0]; performance.now() - startMs < longestMs;) {
    await sleep(LOOK_EVERY_MS);
    const hasBound = isBounded(clock.now().status);
    const servers = serversOf(clock.diagnostics());
    const heard = servers.every((server) => server.agrees || hasFailed(server));
    if (hasBound && (heard || !everyServer)) return;

    // Servers that have just been started, as spares, get their full time.
    if (servers.length > known) [startMs, longestMs] = [performance.now(), LONGEST_MS.ntp!];
    known = Math.max(known, servers.length);
    failedLooks = servers.length > 0 && servers.every(hasFailed) ? failedLooks + 1 : 0;
    if (failedLooks > LOOKS_FOR_SPARE_TO_START) return;
  }
}

/** The cause and the fix, to follow the source's name. */
export function lackOfBound(clock: Clock, status: ClockStatus): string {
  const inUse = clock.diagnostics().sources.find(({ source }) => source === clock.source);
  // It may have found a bound just now.
  const reason = inUse && !isBounded(inUse.status) ? `${inUse.reason} ` : '';
  return `has no bound (status ${status}). ${reason}\`vmclock status\` says more.`;
}
