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
import { overwrite, page } from '../support/page';

const [STA_PLL, STA_UNSYNC, STA_NANO] = [0x1, 0x40, 0x2000];

function clockWith(reading, path = pageFile({ counterId: 0xff })) {
  injectKernel(reading);
  return openClock({ source: 'system', path });
}

test.each([
  ['the second not yet counted', { maxerrorUs: 1000 }, 1_500_000n, 'synchronized'],
  ['a pending offset', { maxerrorUs: 0, offset: -20 }, 520_000n, 'synchronized'],
  ['one in nanoseconds', { maxerrorUs: 0, offset: 20, status: STA_NANO }, 500_020n, 'synchronized'],
  ['chrony without rtcsync', { maxerrorUs: 7, status: STA_UNSYNC }, 507_000n, 'free-running'],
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
  ['a sandbox that forbids adjtimex', { errno: constants.errno.EPERM }, /^EPERM.*adjtimex/],
  ['a sandbox that lacks it', { errno: constants.errno.ENOSYS }, /^ENOSYS/],
])('%s gives the time with no bound', (_, reading, reason) => {
  const clock = clockWith(reading);
  expect(clock.now()).toEqual(UNKNOWN);
  expect(Math.abs(clock.nowMs() - Date.now())).toBeLessThan(60_000);
  expect(clock.diagnostics().sources[0].reason).toMatch(reason);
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

test('gives only UTC', () => {
  expect(thrownBy(() => openClock({ source: 'system', timescale: 'tai' })).code).toBe('ENOTSUP');
});
