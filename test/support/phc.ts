// A host whose PTP clocks are played by ptp.cc, and scripts that run on it.
import { writeFileSync } from 'node:fs';
import { tempFolder } from './cleanup';
import { hostWith, KERNEL_CONTROLS } from './kernel';
import { preload, runScript } from './processes';
import { leapSecondsList } from './ptp';

/** For `hostWith` or `startCommand`. Its clocks are `new PtpClock(env.PTP_ROOT, ...)`. */
export function ptpHost() {
  const root = tempFolder();
  // The machine's own list would give warnings that depend on today's date.
  const list = `${root}/leap-seconds.list`;
  writeFileSync(list, leapSecondsList('2099-12-28'));
  return {
    ...preload('kernel', 'device', 'ptp'),
    PTP_ROOT: root,
    VMCLOCK_PHC_LEAP_SECONDS_FILE: list,
  };
}

const HELPERS = `
  ${KERNEL_CONTROLS}
  const { leapSecondsList, PtpClock } = require('./test/support/ptp');
  const plugIn = (kind, options) => new PtpClock(process.env.PTP_ROOT, kind, options);
  const open = (device, phc = {}, options = {}) =>
    Clock.open({ phc: { path: device.path, pollMs: 10, ...phc }, ...options });
  const reasonOf = (clock) => clock.diagnostics().sources.find((s) => s.source === 'phc').reason;
  const warningsOf = (clock) => clock.diagnostics().warnings.map(({ code }) => code);
  const errorOf = ({ earliest, latest }) => Number(latest - earliest) / 2;

  // True time is this machine's, plus what a test adds. Date.now() does not see setStepped.
  let truthAheadNs = 0n;
  const truthNs = () => BigInt(Date.now()) * 1_000_000n + truthAheadNs;
  function read(clock) {
    const [beforeNs, now, afterNs] = [truthNs(), clock.now(), truthNs() + 1_000_000n];
    if (now.latest >= beforeNs && now.earliest <= afterNs) return now;
    throw new Error('a false bound: ' + (now.earliest - afterNs) + ', ' + (now.latest - beforeNs));
  }
  async function until(look) {
    for (const deadlineMs = performance.now() + 60_000; performance.now() < deadlineMs; ) {
      const found = look();
      if (found) return found;
      await sleep(2);
    }
    throw new Error('gave up waiting for ' + look);
  }
  /** These two check every reading on the way. */
  const untilStatus = (clock, status) =>
    until(() => ((now) => now.status === status && now)(read(clock)));
  const untilReason = (clock, pattern) =>
    until(() => (read(clock), pattern.exec(reasonOf(clock))?.input));
  async function throughReads(count, device, clock) {
    const last = device.get('reads') + count;
    const statuses = new Set();
    await until(() => (statuses.add(read(clock).status), device.get('reads') >= last));
    return [...statuses];
  }`;

export const runOnPtpHost = (body, env = {}) =>
  runScript(`${HELPERS}\n${body}`, hostWith({ ...ptpHost(), ...env }));
