// A device that puts zero where its error should be.
import { runOnPtpHost } from '../../support/phc';

test('an error of zero is no bound, unless maxErrorNs gives one', async () => {
  const [reason, status] = await runOnPtpHost(`
    const device = plugIn('ena', { errorNs: 0, offsetNs: 5e6 });
    const clock = open(device);
    await until(() => clock.now().status !== 'unknown' || /zero/.test(reasonOf(clock)));
    const found = [reasonOf(clock), clock.now().status];
    clock.close();
    await untilStatus(open(device, { maxErrorNs: 1e7 }), 'synchronized');
    return found;`);
  expect([reason, status]).toEqual([expect.stringMatching(/zero.*maxErrorNs/), 'unknown']);
});
