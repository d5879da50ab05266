// Every wait in these scripts also checks each reading against true time.
import { ptpHost, runOnPtpHost } from '../../support/phc';
import { PtpClock } from '../../support/ptp';

const MS = 1e6;

describe('the error', () => {
  test("is the device's own at each sample, plus maxErrorNs", async () => {
    const { errors, source, warnings } = await runOnPtpHost(`
      const device = plugIn('ena', { errorNs: 10e6, offsetNs: 9e6 });
      const clock = open(device, { maxErrorNs: 5e6 });
      const errors = [errorOf(await untilStatus(clock, 'synchronized'))];
      device.set({ errorNs: 200e6 });
      errors.push(await until(() => errorOf(read(clock)) > 100e6 && errorOf(read(clock))));
      return { errors, source: clock.source, warnings: warningsOf(clock) };`);
    expect(source).toBe('phc');
    expect(errors[0]).toBeGreaterThanOrEqual(15 * MS);
    expect(errors[0]).toBeLessThan(100 * MS);
    expect(errors[1]).toBeGreaterThanOrEqual(205 * MS);
    expect(warnings).toEqual(['no-page', 'pause-unseen']);
  });

  test("is not cut by a smaller one that another process's read leaves in the file", async () => {
    const errorNs = await runOnPtpHost(`
      const device = plugIn('ena', { errorNs: 50e6, offsetNs: 45e6, othersErrorNs: 1000 });
      return errorOf(await untilStatus(open(device), 'synchronized'));`);
    expect(errorNs).toBeGreaterThanOrEqual(50 * MS);
  });

  test.each([
    ["another process's read has failed", '{ othersErrorNs: -1 }', 'EBUSY'],
    ['the file holds nonsense', '{ errorNs: -5 }', 'phc_error_bound'],
  ])('is never taken for zero when %s', async (_, fields, reason) => {
    const statuses = await runOnPtpHost(`
      const device = plugIn('ena', ${fields});
      const clock = open(device, { maxErrorNs: 1000 });
      await untilReason(clock, /${reason}/);
      return throughReads(2, device, clock);`);
    expect(statuses).toEqual(['unknown']);
  });
});

describe("ENA's limit", () => {
  test('is far off, whatever pollMs is, and however many clocks, openings and migrations there are', async () => {
    const { most, refused } = await runOnPtpHost(`
      const page = new FakeVMClock({ profile: 'qemu' });
      const device = plugIn('ena');
      const clocks = [1, 2, 3].map(() => open(device, {}, { path: page.path, strict: true }));
      for (const endMs = performance.now() + 1200; performance.now() < endMs; await sleep(2)) {
        page.migrate();
        clocks.forEach(read);
        const brief = open(device, { maxErrorNs: 1 });
        await sleep(1);
        brief.close();
      }
      await untilStatus(clocks[0], 'synchronized');
      return { most: device.get('mostInASecond'), refused: device.get('refused') };`);
    expect(most).toBeLessThanOrEqual(42);
    expect(refused).toBe(0);
  });

  test('is shared by processes, which all get a bound though together they pass it', async () => {
    const host = ptpHost();
    const device = new PtpClock(host.PTP_ROOT, 'ena', { name: 'KVM virtual PTP' });
    // Under another name the device has no budget in a process, so each stands for 15.
    const crowd = () =>
      runOnPtpHost(
        `const clocks = Array.from({ length: 15 }, (_, i) => open(${JSON.stringify(device)}, { maxErrorNs: i, pollMs: 1000 }));
        for (const clock of clocks) await untilStatus(clock, 'synchronized');
        return clocks.length;`,
        host,
      );
    expect(await Promise.all([crowd(), crowd()])).toEqual([15, 15]);
    expect(device.get('reads')).toBeGreaterThanOrEqual(120);
  });

  test('a busy device is read less and less often, and a bound follows once it is free', async () => {
    const { reason, refused } = await runOnPtpHost(`
      const device = plugIn('kvm', { failsWith: require('node:os').constants.errno.EBUSY });
      const clock = open(device, { maxErrorNs: 1e6 });
      const reason = await untilReason(clock, /EBUSY/);
      await sleep(500);
      const refused = device.get('refused');
      device.set({ failsWith: 0 });
      await untilStatus(clock, 'synchronized');
      return { reason, refused };`);
    expect(reason).toMatch(/125 reads a second.*vmclock serve/);
    // At the 10 ms that was asked for there would be 50.
    expect(refused).toBeLessThan(15);
  });
});

test('with a page it is strict, has no bound at a migration, and recovers by itself', async () => {
  const status = await runOnPtpHost(`
    const page = new FakeVMClock({ profile: 'qemu' });
    const device = plugIn('kvm');
    const clock = open(device, { maxErrorNs: 1e5 }, { path: page.path, strict: true });
    await untilStatus(clock, 'synchronized');
    // Or the bound could be back before the next read.
    device.set({ failsWith: require('node:os').constants.errno.EIO });
    // The guest's own clocks stood still for 5 s.
    device.set({ offsetNs: (truthAheadNs = 5_000_000_000n) });
    page.migrate();
    const { status } = read(clock);
    device.set({ failsWith: 0 });
    await untilStatus(clock, 'synchronized');
    return status;`);
  expect(status).toBe('disrupted');
});

describe('a device that goes', () => {
  test("keeps its bound through ENA's reset, which the reason does not put down to KVM", async () => {
    const { reason, statuses } = await runOnPtpHost(`
      const device = plugIn('ena');
      const clock = open(device);
      await untilStatus(clock, 'synchronized');
      device.set({ failsWith: require('node:os').constants.errno.EOPNOTSUPP });
      const reason = await untilReason(clock, /cannot be read/);
      device.set({ failsWith: 0 });
      return { reason, statuses: await throughReads(4, device, clock) };`);
    expect(reason).toMatch(/^In use.*adapter is being reset/);
    expect(statuses).not.toContain('unknown');
  });

  test('leaves a bound that runs free, and is found again under another number', async () => {
    const reason = await runOnPtpHost(`
      const device = plugIn('kvm');
      const clock = open(device, { maxErrorNs: 1e5 });
      await untilStatus(clock, 'synchronized');
      device.remove();
      const reason = await untilReason(clock, /ENOENT/);
      await untilStatus(clock, 'free-running');
      plugIn('kvm', { index: 1 });
      await untilStatus(clock, 'synchronized');
      return reason;`);
    expect(reason).toMatch(/^In use. The device cannot be opened/);
  });

  test.each([
    ['another kind of clock', 'kvm', "'card', { link: 'ptp_kvm' }", 'Another device'],
    ['another card of the same make', 'card', "'card', { slot: 6 }", 'Another device'],
    ['the same with no error file', 'ena', "'ena', { errorFile: false }", 'phc_error_bound'],
  ])('is not replaced by %s', async (_, kind, next, reason) => {
    const reads = await runOnPtpHost(`
      const device = plugIn('${kind}', { offsetNs: 0 });
      const clock = open(device, { maxErrorNs: 1e5, taiOffsetSec: 0 });
      await untilStatus(clock, 'synchronized');
      device.remove();
      const other = plugIn(${next});
      await untilReason(clock, /${reason}/);
      return other.get('reads');`);
    expect(reads).toBe(0);
  });
});

describe('a reading that is not of the present', () => {
  test("Hyper-V's ESTALE takes the bound back, until the host speaks again", async () => {
    const { reason, warnings } = await runOnPtpHost(`
      const device = plugIn('hyperv');
      const clock = open(device, { maxErrorNs: 1e6 });
      await untilStatus(clock, 'synchronized');
      device.set({ failsWith: require('node:os').constants.errno.ESTALE });
      await untilStatus(clock, 'unknown');
      const reason = reasonOf(clock);
      device.set({ failsWith: 0 });
      await untilStatus(clock, 'synchronized');
      return { reason, warnings: warningsOf(clock) };`);
    expect(reason).toMatch(/ESTALE/);
    expect(warnings.slice(0, 3)).toEqual([
      'phc-error-unchecked',
      'phc-leap-second-unknown',
      'phc-pause-outlasts-poll',
    ]);
  });

  test("so does the EINVAL that VMClock's driver gives for an unreliable clock", async () => {
    const reason = await runOnPtpHost(`
      const device = plugIn('vmclock');
      const clock = open(device, { maxErrorNs: 1e6, taiOffsetSec: 37 });
      await untilStatus(clock, 'synchronized');
      device.set({ failsWith: require('node:os').constants.errno.EINVAL });
      await untilStatus(clock, 'unknown');
      return reasonOf(clock);`);
    expect(reason).toMatch(/EINVAL.*unreliable/);
  });

  test.each([
    ['stops', '{ stoppedAtNs: truthNs() }', /has stopped/],
    ['moves in coarse ticks', '{ tickNs: 50e6 }', /too coarse/],
    ['is reset to 1970', '{ offsetNs: -truthNs() + 10n ** 10n }', /has not been set/],
  ])('is not used when the device %s', async (_, fields, pattern) => {
    const statuses = await runOnPtpHost(`
      const device = plugIn('kvm');
      const clock = open(device, { maxErrorNs: 20e6 });
      await untilStatus(clock, 'synchronized');
      device.set(${fields});
      await untilReason(clock, ${pattern});
      return throughReads(6, device, clock);`);
    expect(statuses).not.toContain('unknown');
  });
});
