// What waits and listeners ask of the process that they are in.
import { newFake } from '../support/clocks';
import { pretending, resultOf, runScript, startNode } from '../support/processes';

const USE_UP_DESCRIPTORS = `
  try { for (;;) require('node:fs').openSync('/dev/null'); } catch {}`;

test('with no descriptor left, the first wait and the first listener work', async () => {
  const script = `
    const clock = Clock.open();
    const writer = new VMClockShmWriter(path);
    writer.write(defaultBody());
    const watched = Clock.open({ path });
    process.stdout;
    ${USE_UP_DESCRIPTORS}
    const heard = once(watched, 'disruption');
    const stamp = clock.timestamp() + 20_000_000n;
    await clock.waitUntilPast(stamp);
    writer.update({ disruptionMarker: 7n });
    const keepAlive = setTimeout(() => {}, 60_000);
    const [{ current }] = await heard;
    clearTimeout(keepAlive);
    return [clock.isPast(stamp), String(current)];`;
  const { path } = newFake();
  expect(await runScript(script, { VMCLOCK_PATH: path, PAGE: `${path}.other` })).toEqual([
    true,
    '7',
  ]);
});

describe("the first waiter's AsyncLocalStorage is neither kept alive nor seen by a listener", () => {
  const FIRST_REQUEST = `
    const storage = new (require('node:async_hooks').AsyncLocalStorage)();
    const request = (work) => {
      const store = {};
      return storage.run(store, async () => (await work(), new WeakRef(store)));
    };`;

  test.each([
    ['on the timerfd', ''],
    ['with no descriptor left', USE_UP_DESCRIPTORS],
  ])('%s', async (_, prepare) => {
    const script = `
      ${FIRST_REQUEST}
      const writer = new VMClockShmWriter(path);
      writer.write(defaultBody());
      const [clock, other] = [Clock.open(), Clock.open({ path })];
      process.stdout;
      ${prepare}
      let seen = 'nothing yet';
      const store = await request(() => {
        const wait = clock.waitUntilPast(clock.timestamp() + 5_000_000n);
        other.on('disruption', () => (seen = storage.getStore() ?? 'no store'));
        return wait;
      });
      writer.update({ disruptionMarker: 1n });
      while (seen === 'nothing yet') await sleep(10);
      gc();
      return [seen, store.deref() ?? 'collected'];`;
    const { path } = newFake();
    expect(await runScript(script, { VMCLOCK_PATH: path, PAGE: `${path}.other` })).toEqual([
      'no store',
      'collected',
    ]);
  });

  test('off Linux', async () => {
    const script = `
      const clock = require('vmclock').Clock.open();
      ${FIRST_REQUEST}
      request(() => clock.on('status', () => {})).then((store) =>
        setTimeout(() => (gc(), console.log(JSON.stringify(store.deref() ?? 'collected'))), 200),
      );`;
    const program = startNode(['--expose-gc', '-e', script], pretending('darwin'));
    expect(await resultOf(program)).toBe('collected');
  });
});
