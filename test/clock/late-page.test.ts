// A page that does not open at first, and a system clock that jumps.
import { tempPath } from '../support/cleanup';
import { newDaemon, newFake } from '../support/clocks';
import { hostWith, KERNEL_CONTROLS } from '../support/kernel';
import { newServer } from '../support/ntp';
import { overwrite, page } from '../support/page';
import { resultOf, runScript, startScript } from '../support/processes';

const PAGE_CONTROLS = `
  const fs = require('node:fs');
  const { overwrite, page } = require('./test/support/page');
  const setMarker = (disruptionMarker) =>
    overwrite(process.env.DEVICE_PAGE, page({ counterId: 0xff, disruptionMarker }));
  const withNoDescriptor = (action) => {
    const held = [];
    try { for (;;) held.push(fs.openSync('/dev/null')); } catch {}
    try { return action(); } finally { held.forEach((fd) => fs.closeSync(fd)); }
  };`;

const hostAt = (disruptionMarker) =>
  hostWith({
    DEVICE_PAGE: overwrite(tempPath(), page({ counterId: 0xff, disruptionMarker })),
    KERNEL_MAX_FILES: '64',
  });

describe('with no descriptor left for the page', () => {
  test('there is no bound, and a migration before the page opens is a disruption', async () => {
    const script = `${PAGE_CONTROLS}
      const [clock, ...seen] = withNoDescriptor(() => {
        const clock = Clock.open();
        clock.on('disruption', ({ current }) => clock.acknowledgeDisruption(current));
        return [clock, clock.now().status, clock.now().status, clock.diagnostics().pageError.code];
      });
      setMarker(1);
      seen.push(clock.now().status, Clock.open().now().status, clock.diagnostics().sources.at(-1).reason);
      return [...seen, (await clock.waitForSync()).status];`;
    expect(await runScript(script, hostAt(0))).toEqual([
      'unknown',
      'unknown',
      'EMFILE',
      'disrupted',
      'disrupted',
      expect.stringMatching(/no descriptor.*acknowledgeDisruption/),
      'synchronized',
    ]);
  });

  test.each([
    ['shows that the VM has never moved', 0, ''],
    ['was being watched by another clock', 1, 'const other = Clock.open();'],
  ])('the bound returns if the page %s', async (_, marker, before) => {
    const script = `${PAGE_CONTROLS} ${before}
      const clock = withNoDescriptor(() => Clock.open());
      const seen = [clock.now().status];
      setMarker(7);
      return [...seen, clock.now().status];`;
    expect(await runScript(script, hostAt(marker))).toEqual(['synchronized', 'disrupted']);
  });

  test('a clock that has found the page forbidden keeps its bound', async () => {
    const script = `${PAGE_CONTROLS}
      const clock = Clock.open();
      return withNoDescriptor(() => {
        // Linux says EMFILE before it says EACCES, and the stand-in the other way round.
        delete process.env.DEVICE_DENIED;
        const statuses = new Set();
        while (clock.diagnostics().pageError.code !== 'EMFILE') statuses.add(clock.now().status);
        return [...statuses.add(clock.now().status)];
      });`;
    expect(await runScript(script, { ...hostAt(1), DEVICE_DENIED: '1' })).toEqual(['synchronized']);
  });

  test('a host that has no page keeps its bound', async () => {
    const script = `${PAGE_CONTROLS} return withNoDescriptor(() => Clock.open().now().status);`;
    expect(await runScript(script, hostWith({ KERNEL_MAX_FILES: '64' }))).toBe('synchronized');
  });
});

test('a clock with a bound finds a page that is made readable, and then its time', async () => {
  const script = `
    const clocks = [Clock.open(), Clock.open({ source: 'system' })];
    const statuses = new Set();
    delete process.env.DEVICE_DENIED;
    // With no turn of the event loop, so it is the reads that find it.
    while (clocks[0].source === 'system' || !clocks[1].diagnostics().seesMigrations) {
      for (const clock of clocks) statuses.add(clock.now().status);
    }
    return [...statuses, ...clocks.map(({ source }) => source)];`;
  const env = hostWith({ DEVICE_PAGE: newFake().path, DEVICE_DENIED: '1' });
  expect(await runScript(script, env)).toEqual(['synchronized', 'vmclock', 'system']);
});

const DAEMON_CONTROLS = `${KERNEL_CONTROLS}
  const { segment, timeOf } = require('./test/support/clockbound');
  const { overwrite } = require('./test/support/page');
  const fake = new FakeVMClock();
  const publish = (layout) => overwrite(path + layout,
    segment(layout, layout === 3 ? timeOf(new VMClockShmReader(fake.path).snapshot()) : {}));
  const open = (layout) => Clock.open({ source: 'clockbound', path: fake.path, clockboundPath: path + layout });`;

test.each([3600_000_000_000n, -1000n])(
  'after a step of %p ns, version 2 has no bound until the daemon writes',
  async (stepNs) => {
    const script = `${DAEMON_CONTROLS}
    [2, 3].forEach(publish);
    const [v2, v3] = [open(2), open(3)];
    const statuses = () => [v2, v2, open(2), v3].map((clock) => clock.now().status).join();
    const seen = [statuses()];
    setStepped(${stepNs}n);
    seen.push(statuses(), v2.diagnostics().sources[0].reason);
    await sleep(15);
    seen.push(statuses());
    publish(2);
    return [...seen, statuses()];`;
    const [fine, stepped] = ['synchronized', 'unknown'].map(
      (status) => `${status},`.repeat(3) + 'synchronized',
    );
    expect(await runScript(script, hostWith({ PAGE: tempPath() }))).toEqual([
      fine,
      stepped,
      expect.stringMatching(/stepped/),
      stepped,
      fine,
    ]);
  },
);

test('a step counts even if no clock was reading version 2 at the time', async () => {
  const script = `${DAEMON_CONTROLS}
    Clock.open({ path: fake.path });
    publish(2);
    setStepped(3600_000_000_000n);
    return open(2).now().status;`;
  expect(await runScript(script, hostWith({ PAGE: tempPath() }))).toBe('unknown');
});

test('a clock with no page measures for itself, beside a daemon that expects it to have one', async () => {
  const env = { VMCLOCK_CLOCKBOUND_PATH: newDaemon(3).path, VMCLOCK_NTP: (await newServer()).name };
  const script = `
    const clock = Clock.open();
    return [(await clock.waitForSync()).status, clock.source];`;
  expect(await runScript(script, hostWith(env))).toEqual(['synchronized', 'ntp']);
});

test('every source that a suspend could fool has no bound 2 ms after one', async () => {
  const server = await newServer();
  const script = `${DAEMON_CONTROLS}
    [2, 3].forEach(publish);
    const ntp = { servers: ['${server.name}'], pollMs: 60_000 };
    const clocks = [open(2), open(3), ...['system', 'ntp'].map((source) => Clock.open({ source, ntp, path: fake.path }))];
    await clocks[3].waitForSync();
    console.log('measured');
    await once(process.stdin, 'data');
    process.stdin.destroy();
    const statuses = () => clocks.map((clock) => clock.now().status);
    const before = statuses();
    setAsleep(60_000_000_000n);
    setStepped(60_000_000_000n);
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2);
    return [before, statuses()];`;
  const started = startScript(script, hostWith({ PAGE: tempPath() }));
  await started.prints('measured');
  // So that the ntp source cannot measure again.
  await server.behave({ silent: true });
  started.child.stdin.write('\n');
  expect(await resultOf(started)).toEqual([
    Array(4).fill('synchronized'),
    Array(4).fill('disrupted'),
  ]);
});
