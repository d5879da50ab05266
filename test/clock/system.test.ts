import { constants } from 'node:os';
import {
  errorOf,
  injectKernel,
  newFake,
  openClock,
  pageFile,
  thrownBy,
  UNKNOWN,
} from '../support/clocks';
import { HEALTHY_CHRONY, hostWith, KERNEL_CONTROLS, NO_DAEMON } from '../support/kernel';
import { overwrite, page } from '../support/page';
import { runScript } from '../support/processes';

const [STA_PLL, STA_UNSYNC, STA_NANO] = [0x1, 0x40, 0x2000];

function clockWith(reading, path = pageFile({ counterId: 0xff })) {
  injectKernel(reading);
  return openClock({ source: 'system', path });
}

test.each([
  ['the second not yet counted', { maxerrorUs: 1000 }, 1_500_000n, 'synchronized'],
  ['a pending offset', { maxerrorUs: 1, offset: -20 }, 521_000n, 'synchronized'],
  ['one in nanoseconds', { maxerrorUs: 1, offset: 20, status: STA_NANO }, 501_020n, 'synchronized'],
  ['chrony without rtcsync', { maxerrorUs: 7, status: STA_UNSYNC }, 507_000n, 'free-running'],
  [
    'chrony on a hardware clock',
    { maxerrorUs: 1002, esterrorUs: 0, status: STA_NANO },
    1_502_000n,
    'synchronized',
  ],
  ['ntpd', { maxerrorUs: 7, status: STA_PLL }, 507_000n, 'synchronized'],
])('the bound with %s', (_, reading, errorNs, status) => {
  const clock = clockWith(reading);
  for (const now of [clock.now(), clock.now()]) {
    expect([errorOf(now), now.status]).toEqual([errorNs, status]);
  }
});

test.each([
  ['an estimate at its cap', { maxerrorUs: 16_000_000 }, /Run chrony/],
  ['systemd-timesyncd', { maxerrorUs: 500, esterrorUs: 0, status: STA_PLL }, /timesyncd/],
  ['timesyncd after a step', { maxerrorUs: 0, esterrorUs: 0, status: STA_NANO }, /timesyncd/],
  ['the same, later', { maxerrorUs: 16_000, esterrorUs: 0, status: STA_NANO }, /timesyncd/],
  ['linuxptp', { maxerrorUs: 0, esterrorUs: 16e6 }, /linuxptp/],
  ['the same, later', { maxerrorUs: 1500, esterrorUs: 16e6 }, /linuxptp/],
  ['a sandbox that forbids adjtimex', { errno: constants.errno.EPERM }, /^EPERM.*adjtimex/],
  ['a sandbox that lacks it', { errno: constants.errno.ENOSYS }, /^ENOSYS/],
])('%s gives the time with no bound', (_, reading, reason) => {
  const clock = clockWith(reading);
  expect(clock.now()).toEqual(UNKNOWN);
  expect(Math.abs(clock.nowMs() - Date.now())).toBeLessThan(60_000);
  expect(clock.diagnostics().sources[0].reason).toMatch(reason);
});

test("a zeroed maxerror beside an earlier daemon's esterror stays no bound as it grows", () => {
  const clock = clockWith({ maxerrorUs: 0, esterrorUs: 37 });
  const statuses = [0, 500, 1000, 1001].map((maxerrorUs) => {
    injectKernel({ maxerrorUs, esterrorUs: 37 });
    return clock.diagnostics().sources[0].status;
  });
  expect(statuses).toEqual(['unknown', 'unknown', 'unknown', 'synchronized']);
});

test('a migration before the first read counts', () => {
  const fake = newFake({ profile: 'qemu' });
  const clock = clockWith({}, fake.path);
  fake.migrate();
  expect(clock.now().status).toBe('disrupted');
});

test('a disruption stands until it is acknowledged, even if the marker goes back', () => {
  const path = pageFile();
  const clock = clockWith({}, path);
  for (const disruptionMarker of [1, 0]) {
    overwrite(path, page({ disruptionMarker }));
    expect(clock.now().status).toBe('disrupted');
  }
  clock.acknowledgeDisruption();
  expect(clock.now().status).toBe('synchronized');
});

test('acknowledging one migration by its marker does not cover the next', () => {
  const fake = newFake({ profile: 'qemu' });
  const clock = clockWith({}, fake.path);
  fake.migrate();
  fake.migrate();
  const statuses = [1n, 2n].map(
    (marker) => (clock.acknowledgeDisruption(marker), clock.now().status),
  );
  expect(statuses).toEqual(['disrupted', 'synchronized']);
});

test.each([1_000n, -1_000n])('a step of %p ns is seen at the next read', async (stepNs) => {
  // The kernel drops its estimate at a step. Most of these reads have one that is still fresh.
  const script = `${KERNEL_CONTROLS}
    const clock = Clock.open({ source: 'system' });
    const statuses = new Set();
    for (let i = 1n; i <= 20n; i++) {
      process.env.KERNEL_ESTIMATE = '${HEALTHY_CHRONY}';
      await clock.waitForSync();
      await sleep(Number(i % 2n) * 12);
      clock.now();
      process.env.KERNEL_ESTIMATE = '${NO_DAEMON}';
      setStepped(i * ${stepNs}n);
      statuses.add(clock.now().status);
    }
    return [...statuses];`;
  expect(await runScript(script, hostWith())).toEqual(['unknown']);
});

test('gives only UTC', () => {
  expect(thrownBy(() => openClock({ source: 'system', timescale: 'tai' })).code).toBe('ENOTSUP');
});
