// What a wait does on a host that gives no bound.
import { setTimeout as sleep } from 'node:timers/promises';
import { defer } from '../support/cleanup';
import { injectKernel, newFake, openClock } from '../support/clocks';
import { skipAhead, withFollow } from '../support/rigs';

const NO_ESTIMATE = { maxerrorUs: 16_000_000 };
const { follow } = withFollow({ pass: (ms) => (skipAhead(ms), sleep(40)) });

/** A host whose page has no time, and on which only `traces` of a daemon exist. */
function bareHost(traces = []) {
  const fake = newFake({ profile: 'firecracker' });
  injectKernel(NO_ESTIMATE);
  const spy = jest.spyOn(jest.requireActual('node:fs'), 'existsSync');
  spy.mockImplementation((path) => traces.includes(path));
  defer(() => spy.mockRestore());
  return (options = {}) => openClock({ path: fake.path, ...options });
}

const timeout = (ms) => ({
  code: 'ETIMEDOUT',
  message: expect.stringMatching(`after ${ms} ms.*no error estimate. Run chrony.*VMCLOCK_NTP`),
});

test('with nothing that could give a bound, each wait fails in 5 s with the cause and the fix', async () => {
  const clock = bareHost()();
  const waits = [clock.waitForSync(), clock.nextTimestamp(), clock.waitUntilPast(0n)].map(follow);
  expect(await waits[0].after(1000)).toBe('pending');
  await waits[0].after(4000);
  for (const wait of waits) expect(await wait.end()).toMatchObject(timeout(5000));
  expect((await waits[0].end())['message']).toMatch(/vmclock simulate/);
});

test("a signal may be the caller's own limit, so it is given the full time", async () => {
  const wait = follow(bareHost()().waitForSync({ signal: new AbortController().signal }));
  expect(await wait.after(15_000)).toBe('pending');
});

test('a timeoutMs is honoured', async () => {
  const wait = follow(bareHost()().waitForSync({ timeoutMs: 60_000 }));
  expect(await wait.after(45_000)).toBe('pending');
  await wait.after(15_000);
  expect(await wait.end()).toMatchObject(timeout(60_000));
});

test.each(['/run/chrony', '/var/run/clockbound'])(
  'a daemon that makes %s after the wait has begun is given the full time',
  async (trace) => {
    const traces = [];
    const wait = follow(bareHost(traces)().waitForSync());
    traces.push(trace);
    expect(await wait.after(15_000)).toBe('pending');
    injectKernel();
    expect(await wait.end()).toMatchObject({ status: 'synchronized' });
  },
);

test('so is a source that was named, or that once gave a bound', async () => {
  const open = bareHost();
  const [named, stamped] = [open({ source: 'system' }), open()];
  injectKernel();
  const openedWithBound = open();
  await sleep(300);
  stamped.timestamp();
  injectKernel(NO_ESTIMATE);
  await sleep(300);
  const waits = [named, stamped, openedWithBound].map((clock) => follow(clock.waitForSync()));
  await waits[0].after(10_000);
  for (const wait of waits) expect(await wait.after(0)).toBe('pending');
  await waits[0].after(20_000);
  for (const wait of waits) expect(await wait.end()).toMatchObject(timeout(30_000));
});
