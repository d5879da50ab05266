// Naming a clock by its kind, and the advice on a host that has several.
import { listPtpClocks } from '../../../lib/clock/sources/phc/host-clocks';
import { udevRuleFor } from '../../../lib/clock/sources/phc/udev';
import { tempFolder } from '../../support/cleanup';
import { runOnPtpHost } from '../../support/phc';
import { PtpClock } from '../../support/ptp';

test('each kind is found beside a card, in any letter case, and on its own timescale', async () => {
  const { paths, cardReads } = await runOnPtpHost(`
    const card = plugIn('card');
    plugIn('virtio', { index: 1, name: 'Virtio PTP type 2/variant 0', slot: 1, offsetNs: -1e15 });
    plugIn('virtio', { index: 2, name: 'Virtio PTP type 1/variant 0', slot: 2, offsetNs: 37e9 });
    ['ena', 'kvm', 'hyperv', 'vmware', 'vmclock'].forEach((kind, i) =>
      plugIn(kind, { index: 3 + i, slot: 3 + i, link: undefined }));
    const paths = await Promise.all(['virtio', 'ENA', 'kvm', 'HyperV', 'VMware', 'vmclock'].map(async (path) => {
      const clock = open({ path }, { maxErrorNs: 1e5, taiOffsetSec: path === 'vmclock' ? 37 : undefined });
      await untilStatus(clock, 'synchronized');
      return clock.diagnostics().sources.find((s) => s.source === 'phc').path;
    }));
    return { paths, cardReads: card.get('reads') };`);
  expect(paths).toEqual([2, 3, 4, 5, 6, 7].map((index) => `/dev/ptp${index}`));
  expect(cardReads).toBe(0);
});

test('a kind is found again when a card has taken its number', async () => {
  const { reason, cardReads } = await runOnPtpHost(`
    const device = plugIn('hyperv', { link: undefined });
    const clock = open({ path: 'hyperv' }, { maxErrorNs: 1e5 });
    await untilStatus(clock, 'synchronized');
    device.remove();
    const card = plugIn('card', { slot: 1 });
    await untilStatus(clock, 'free-running');
    const reason = reasonOf(clock);
    plugIn('hyperv', { index: 1, link: undefined });
    await untilStatus(clock, 'synchronized');
    return { reason, cardReads: card.get('reads') };`);
  expect(reason).toMatch(/ENOENT/);
  expect(cardReads).toBe(0);
});

test("all advice on Azure's unset card points to the clock beside it", async () => {
  const found = await runOnPtpHost(`
    const failure = (path, phc) => {
      try {
        open({ path }, phc);
      } catch ({ message }) {
        return message;
      }
    };
    const card = plugIn('card', { denied: 1 });
    plugIn('hyperv', { index: 1, slot: 1 });
    plugIn('virtio', { index: 2, name: 'Virtio PTP type 2/variant 0', slot: 2 });
    const denied = failure(card.path);
    card.set({ denied: 0 });
    const clock = open(card, { maxErrorNs: 1e5, taiOffsetSec: 0 });
    return {
      denied,
      noOptions: failure(card.path),
      wrongOffset: await untilReason(clock, /ahead/),
      warning: warningsOf(clock)[0],
      absent: failure('ena'),
      monotonic: failure('virtio', { maxErrorNs: 1e5 }),
    };`);
  const pointer = expect.stringMatching(/"hyperv" clock instead: VMCLOCK_PHC=hyperv\./);
  expect(found).toEqual({
    denied: pointer,
    noOptions: pointer,
    wrongOffset: pointer,
    warning: 'phc-unknown-clock',
    absent: expect.stringMatching(/^ENOENT.*no 'ena' clock.*phc_enable=1.*has: hyperv [^,]*$/),
    monotonic: expect.stringMatching(/^ENOTSUP.*no time of day/),
  });
});

test('the clocks under another root are listed, the best first', () => {
  const root = tempFolder();
  expect(listPtpClocks(root)).toEqual([]);
  new PtpClock(root, 'card', { slot: 0 });
  new PtpClock(root, 'ena', { index: 1, slot: 1, link: undefined, errorFile: false });
  new PtpClock(root, 'ena', { index: 2, slot: 2 });
  expect(listPtpClocks(root)).toMatchObject([
    { path: '/dev/ptp_ena', name: 'ena-ptp-05', kind: 'ena', setting: 'ena', reportsError: true },
    { kind: 'ena', setting: '/dev/ptp1', reportsError: false, useInstead: undefined },
    {
      kind: undefined,
      setting: '/dev/ptp0',
      useInstead: 'ena',
      note: expect.stringMatching(/=ena/),
    },
  ]);
});

test.each([
  [{ kind: 'ena' }, 'ena-ptp-*'],
  [{ kind: 'virtio' }, [0, 1, 4, 3].map((type) => `Virtio PTP type ${type}/*`).join('|')],
  [{ name: 'KVM virtual PTP' }, 'KVM virtual PTP'],
  [{ name: 'Virtio PTP type 1/variant 0' }, 'Virtio PTP type 1/*'],
  [{ name: 'mlx5_ptp' }, 'mlx5_ptp'],
  [{ name: 'a"*|\\\né' }, 'a???????'],
] as const)('the udev rule for %j matches %s', (clock, pattern) => {
  expect(udevRuleFor(clock)).toBe(`SUBSYSTEM=="ptp", ATTR{clock_name}=="${pattern}", MODE="0664"`);
});
