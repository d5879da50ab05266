// Every wait in these scripts also checks each reading against true time.
import { newFake } from '../../support/clocks';
import { runOnPtpHost } from '../../support/phc';

test('a wrong offset gives no bound, and the reason names the option', async () => {
  const results = await runOnPtpHost(`
    const cases = [
      ['kvm', 37, undefined],
      ['ena', 0, 37],
      ['card', 37, 0],
      ['card', 39.4, 0],
      ['card', 37, -37],
      ['card', 37, 36],
      ['card', 18, 37],
      ['card', 37.2, 18],
      ['hyperv', 9.3, 37],
    ];
    return Promise.all(cases.map(async ([kind, aheadSec, taiOffsetSec], index) => {
      const device = plugIn(kind, { index, slot: index, link: undefined, offsetNs: aheadSec * 1e9 });
      const clock = open(device, { maxErrorNs: 1e5, taiOffsetSec });
      const reason = await untilReason(clock, /phc.taiOffsetSec \\(VMCLOCK_PHC_TAI_OFFSET\\)/);
      const statuses = await throughReads(2, device, clock);
      return statuses + ': ' + /\\d+ s \\w+/.exec(reason);
    }));`);
  expect(results).toEqual(
    [
      '37 s ahead',
      '37 s behind',
      '37 s ahead',
      '39 s ahead',
      '74 s ahead',
      '1 s ahead',
      '19 s behind',
      '19 s ahead',
      '28 s behind',
    ].map((finding) => `unknown: ${finding}`),
  );
});

test('a wrong offset that a wrong system clock hides is refused once that clock is right', async () => {
  const reason = await runOnPtpHost(`
    setStepped(-600_000_000n);
    const clock = open(plugIn('card'), { maxErrorNs: 1e5, taiOffsetSec: 36 });
    await until(() => clock.now().status === 'synchronized');
    setStepped(0n);
    await until(() => clock.now().status === 'unknown');
    return until(() => /ahead/.exec(reasonOf(clock))?.input);`);
  expect(reason).toMatch(/ 1 s ahead/);
});

test('for a kind that keeps UTC, a gap is put down to the system clock', async () => {
  const reason = await runOnPtpHost(`
    const device = plugIn('kvm');
    for (const behindSec of [1n, 18n, 74n]) {
      setStepped(-behindSec * 1_000_000_000n);
      const clock = open(device, { maxErrorNs: 1e5, taiOffsetSec: 0 });
      await untilStatus(clock, 'synchronized');
      clock.close();
    }
    setStepped(-36_000_000_000n);
    return untilReason(open(device, { maxErrorNs: 1e5 }), /36 s ahead/);`);
  expect(reason).toMatch(/suspect the system clock.*taiOffsetSec.* only if/);
});

test('a card that is set to UTC and then steps to TAI loses its bound', async () => {
  const reason = await runOnPtpHost(`
    const device = plugIn('card', { offsetNs: 0 });
    const clock = open(device, { maxErrorNs: 1e5, taiOffsetSec: 0 });
    await untilStatus(clock, 'synchronized');
    device.set({ offsetNs: 37e9 });
    await untilStatus(clock, 'unknown');
    return untilReason(clock, /ahead/);`);
  expect(reason).toMatch(/37 s ahead/);
});

test('a system clock that is wrong, or steps, costs no bound but is warned of', async () => {
  const { statuses, before, after } = await runOnPtpHost(`
    // On 1 January and 1 July, a gap of 1 s may be a leap second that has outdated the offset.
    truthAheadNs = BigInt(Date.parse('2031-05-15T12:00Z') - Date.now()) * 1_000_000n;
    setStepped(truthAheadNs);
    const device = plugIn('card', { offsetNs: truthAheadNs + 37_000_000_000n });
    const clock = open(device, { maxErrorNs: 1e5, taiOffsetSec: 37 });
    await untilStatus(clock, 'synchronized');
    const before = warningsOf(clock);
    setStepped(truthAheadNs - 5_000_000_000n);
    await untilStatus(open(device, { maxErrorNs: 2e5, taiOffsetSec: 37 }), 'synchronized');
    setStepped(truthAheadNs - 1_000_000_000n);
    return { statuses: await throughReads(8, device, clock), before, after: warningsOf(clock) };`);
  expect(statuses).not.toContain('unknown');
  expect(before).toEqual(['phc-error-unchecked', 'phc-offset-fixed', 'no-page', 'pause-unseen']);
  expect(after).toContain('phc-far-from-system');
});

test("the VMClock driver's clock has its page's error, on TAI, UTC or the wrong sign", async () => {
  const { path } = newFake({ maxErrorNs: 30e6 });
  const { errors, reason } = await runOnPtpHost(
    `
    const openOn = (aheadSec, index, phc) =>
      open(plugIn('vmclock', { index, slot: index, offsetNs: aheadSec * 1e9 }), phc, { source: 'phc' });
    const errors = [];
    for (const clock of [37, 0, -37, 74].map((aheadSec, index) => openOn(aheadSec, index))) {
      errors.push(errorOf(await untilStatus(clock, 'synchronized')));
    }
    return { errors, reason: await untilReason(openOn(37, 4, { taiOffsetSec: 36 }), /its VMClock page/) };`,
    { DEVICE_PAGE: path },
  );
  for (const errorNs of errors) expect(errorNs).toBeGreaterThanOrEqual(30e6);
  expect(reason).toMatch(/37 s ahead of UTC. Leave out phc.taiOffsetSec/);
});

test('that clock has no bound once its page has none, though the driver gives a time', async () => {
  const reason = await runOnPtpHost(`
    const page = new FakeVMClock();
    process.env.DEVICE_PAGE = page.path;
    const clock = open(plugIn('vmclock'), { maxErrorNs: 1e6, taiOffsetSec: 37 }, { source: 'phc' });
    await untilStatus(clock, 'synchronized');
    page.setStatus('initializing');
    await untilStatus(clock, 'unknown');
    return untilReason(clock, /page/);`);
  expect(reason).toMatch(/page behind the device gives no bound/);
});
