import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { WARNING_CODES } from '../../lib/clock/sources/warnings';
import { injectKernel, newDaemon, newFake, openClock, pageFile, SEC } from '../support/clocks';
import { hostWith } from '../support/kernel';
import { overwrite } from '../support/page';
import { ROOT, runScript } from '../support/processes';

const V2 = 'clockbound-rests-on-system-clock';
const SYSTEM = ['estimate-may-predate-migration', 'estimate-may-be-understated'];

describe('warnings', () => {
  test('the manual lists every code, once', () => {
    const [, section] = readFileSync(join(ROOT, 'docs/migrations.md'), 'utf8').split('## Warnings');
    const listed = [...section.matchAll(/^\| `(.*?)`/gm)].map(([, code]) => code);
    expect(listed.sort()).toEqual([...WARNING_CODES].sort());
  });

  async function codesOn({ profile = undefined, daemon = undefined, clocksources = undefined }) {
    const env = hostWith(profile ? { DEVICE_PAGE: newFake({ profile }).path } : {});
    if (daemon) newDaemon(daemon.layout, join(env.CLOCKBOUND_FOLDER, 'shm0')).publish(daemon);
    if (clocksources) overwrite(env.KERNEL_CLOCKSOURCES, clocksources.padEnd(80));
    const warnings = await runScript('return Clock.open().diagnostics().warnings;', env);
    for (const { message } of warnings) expect(message).toMatch(/\. [A-Z].*\.$/);
    return warnings.map(({ code }) => code);
  }

  const blind = { layout: 2, disruptionSupport: 0 };
  const clocksources = 'kvm-clock acpi_pm';
  test.each([
    [{ profile: 'precise' }, []],
    [{ profile: 'qemu' }, [...SYSTEM, 'pause-unseen']],
    [{}, [...SYSTEM, 'no-page', 'pause-unseen']],
    [{ profile: 'qemu', daemon: { layout: 3 } }, ['pause-unseen']],
    [{ profile: 'qemu', daemon: blind }, ['clockbound-no-disruption-support', V2, 'pause-unseen']],
    [{ profile: 'precise', clocksources }, ['unstable-counter']],
    [
      { profile: 'qemu', daemon: { layout: 3 }, clocksources },
      ['pause-unseen', 'unstable-counter'],
    ],
    [{ profile: 'qemu', daemon: { layout: 2 }, clocksources }, [V2, 'pause-unseen']],
  ])('%j has %j', async (host, codes) => expect(await codesOn(host)).toEqual(codes));
});

describe('tracking', () => {
  const trackingOf = (options) =>
    openClock({ path: pageFile({ counterId: 0xff }), ...options }).diagnostics().tracking;

  test('of the page', () => {
    const fake = newFake({ maxErrorNs: 1e12 });
    fake.setOffsetNs(-500e9);
    const { systemOffsetNs, ageMs, errorGrowthPpm, leap } = trackingOf({ path: fake.path });
    expect([Math.round(systemOffsetNs / 10e9), leap]).toEqual([-50, 'none']);
    expect(ageMs > 0 && ageMs < 60_000 && errorGrowthPpm >= 500).toBe(true);
    fake.scheduleLeapSecond({ sign: -1, inMs: 600_000 });
    expect(trackingOf({ path: fake.path }).leap).toBe('delete');
  });

  test('of ClockBound', () => {
    const daemon = newDaemon(2);
    daemon.publish({ asOfNs: daemon.time.asOfNs - 2n * SEC, driftPpb: 15_000 });
    const { ageMs, ...rest } = trackingOf({ clockboundPath: daemon.path });
    expect(rest).toEqual({ systemOffsetNs: 0, errorGrowthPpm: 15, leap: undefined });
    expect(ageMs > 2000 && ageMs < 60_000).toBe(true);
    const v3 = trackingOf({ clockboundPath: newDaemon(3).publish({ driftPpb: 15_000 }) });
    expect(v3.errorGrowthPpm).toBeCloseTo(15);
  });

  test('of the system', () => {
    injectKernel({ maxerrorUs: 4100, status: 0x10 });
    expect(trackingOf({ source: 'system' })).toEqual({
      systemOffsetNs: 0,
      ageMs: 9000,
      errorGrowthPpm: 500,
      leap: 'insert',
    });
  });
});
