// `vmclock now` on a host that has a bound, and on one that has none.
import { newFake } from '../support/clocks';
import { NO_DAEMON, startCommand } from '../support/kernel';

test('with no bound it says why, on the standard error or in its JSON', async () => {
  const now = (...args) => startCommand(['now', ...args], { KERNEL_ESTIMATE: NO_DAEMON }).done;
  const [text, json] = await Promise.all([now(), now('--json')]);
  const { reason } = JSON.parse(json.stdout);
  expect(reason).toMatch(/^the system source has no bound.*VMCLOCK_NTP/);
  expect(json).toMatchObject({ code: 0, stderr: '' });
  expect(text).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/no bound {2}unknown {2}system\n$/),
    stderr: `vmclock: ${reason}\n`,
  });
});

test('with a bound it has nothing to add', async () => {
  const { done } = startCommand(['now', '--path', newFake().path]);
  expect(await done).toMatchObject({ code: 0, stderr: '' });
});
