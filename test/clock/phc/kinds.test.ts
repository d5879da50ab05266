// Naming a clock by its kind, and the advice on a host that has several.
import { listPtpClocks } from '../../../lib/clock/sources/phc/host-clocks';
import { udevRuleFor } from '../../../lib/clock/sources/phc/udev';
import { tempFolder } from '../../support/cleanup';
import { PtpClock } from '../../support/ptp';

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
  [{ name: 'KVM virtual PTP' }, 'KVM virtual PTP'],
  [{ name: 'Virtio PTP type 1/variant 0' }, 'Virtio PTP type 1/*'],
  [{ name: 'mlx5_ptp' }, 'mlx5_ptp'],
  [{ name: 'a"*|\\\né' }, 'a???????'],
] as const)('the udev rule for %j matches %s', (clock, pattern) => {
  expect(udevRuleFor(clock)).toBe(`SUBSYSTEM=="ptp", ATTR{clock_name}=="${pattern}", MODE="0664"`);
});
