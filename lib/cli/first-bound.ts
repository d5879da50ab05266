// The `ntp` source starts with nothing, so a command that prints once gives it a moment.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Clock } from '../clock/clock';
import type { NtpServerReport } from '../clock/diagnosis';
import { isBounded } from '../clock/values/reading';
import { LOOKING_UP } from '../clock/sources/ntp/servers';

/** Long enough for two polls of a public server. */
const LONGEST_MS = 3500;
const LOOK_EVERY_MS = 20;

const hasFailed = ({ problem }: NtpServerReport): boolean =>
  problem !== undefined && problem !== LOOKING_UP;

/** Returns once there is a bound, or plainly will be none. With `everyServer`, it hears each out. */
export async function awaitFirstBound(clock: Clock, everyServer = false): Promise<void> {
  const deadlineMs = performance.now() + LONGEST_MS;
  while (clock.source === 'ntp' && performance.now() < deadlineMs) {
    await sleep(LOOK_EVERY_MS);
    const servers = clock.diagnostics().sources.flatMap((report) => report.servers ?? []);
    if (servers.every(hasFailed)) return;
    const heard = servers.every((server) => server.reachable || hasFailed(server));
    if (isBounded(clock.now().status) && (heard || !everyServer)) return;
  }
}
