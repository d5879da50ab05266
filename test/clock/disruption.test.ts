// What a migration, a restore or a suspend means for the sources that cannot notice one.
import * as fs from 'node:fs';
import { tempPath } from '../support/cleanup';
import { injectKernel, newDaemon, newFake, openClock, pageFile } from '../support/clocks';
import { newServer, ntpClock } from '../support/ntp';
import { hostWith, KERNEL_CONTROLS } from '../support/kernel';
import { overwrite, page } from '../support/page';
import { eventually, runScript } from '../support/processes';

const statusesOf = (...clocks) => clocks.map((clock) => clock.now().status);

const BLIND = {
  system: () => (injectKernel(), { source: 'system' }),
  'ClockBound 2 without disruption support': () => blindDaemon(2),
  'ClockBound 3 without disruption support': () => blindDaemon(3),
};

function blindDaemon(layout) {
  return {
    source: 'clockbound',
    clockboundPath: newDaemon(layout).publish({ disruptionSupport: 0 }),
  };
}

describe.each(Object.entries(BLIND))('%s', (_, optionsOf) => {
  const opener = (path) => {
    const options = optionsOf();
    return (at = path) => openClock({ ...options, path: at });
  };

  test('a disruption and its acknowledgement hold for every clock on the page', () => {
    const fake = newFake({ profile: 'firecracker' });
    const open = opener(fake.path);
    const [first, elsewhere] = [open(), open(newFake({ profile: 'qemu' }).path)];
    first.now();
    fake.restoreSnapshot();
    const second = open();
    expect(statusesOf(second, first, elsewhere)).toEqual([
      'disrupted',
      'disrupted',
      'synchronized',
    ]);
    expect(second.diagnostics().sources[0].reason).toMatch(/acknowledgeDisruption/);
    second.acknowledgeDisruption();
    expect(statusesOf(first, second, open())).toEqual(Array(3).fill('synchronized'));
  });

  test('an acknowledgement counts from a clock whose own source needs none', async () => {
    const fake = newFake();
    const onSystem = opener(fake.path)();
    const onPage = openClock({ source: 'vmclock', path: fake.path });
    const onServer = ntpClock([await newServer()], { fake, source: 'ntp' });
    for (const clock of [onPage, onServer]) {
      fake.migrate();
      expect(onSystem.now().status).toBe('disrupted');
      clock.acknowledgeDisruption();
      expect(onSystem.now().status).toBe('synchronized');
    }
  });

  test('a file is remembered while any clock has it open, and no longer', () => {
    const fake = newFake();
    const open = opener(fake.path);
    const onPage = openClock({ source: 'vmclock', path: fake.path });
    fake.migrate();
    onPage.now();
    const later = open();
    onPage.close();
    const last = open();
    expect(statusesOf(later, last)).toEqual(['disrupted', 'disrupted']);
    later.close();
    last.close();
    expect(open().now().status).toBe('synchronized');
  });

  test('another name for the file, or another file by its name, is the same page', async () => {
    const [path, link] = [pageFile(), tempPath()];
    const open = opener(path);
    const first = open();
    fs.renameSync(pageFile({ disruptionMarker: 1 }), path);
    expect(open().now().status).toBe('disrupted');
    await eventually(() => expect(first.diagnostics().page.disruptionMarker).toBe(1n));
    fs.linkSync(path, link);
    expect(statusesOf(first, open(link))).toEqual(['disrupted', 'disrupted']);
  });

  test('a change that only another clock saw counts, and so does a new generation alone', () => {
    const path = pageFile({ flags: 0x100 });
    const open = opener(path);
    const [watching, away] = [open(), open()];
    away.now();
    overwrite(path, page({ flags: 0x100, vmGenerationCounter: 1 }));
    watching.now();
    overwrite(path, page({ flags: 0x100 }));
    expect(statusesOf(away, watching)).toEqual(['disrupted', 'disrupted']);
  });
});

test('the device is remembered for good, and by workers too', async () => {
  const script = `
    const fs = require('node:fs');
    const inWorker = async (job) => {
      const source = \`const clock = require('vmclock').Clock.open(); \${job};
        require('node:worker_threads').parentPort.postMessage(clock.now().status);\`;
      const worker = new Worker(source, { eval: true });
      return (await Promise.all([once(worker, 'message'), once(worker, 'exit')]))[0][0];
    };
    const statuses = [await inWorker('')];
    const { overwrite, page } = require('./test/support/page');
    overwrite(process.env.DEVICE_PAGE, page({ counterId: 0xff, disruptionMarker: 1 }));
    statuses.push(await inWorker(''));
    const clock = Clock.open();
    statuses.push(clock.now().status, await inWorker('clock.acknowledgeDisruption()'));
    return [...statuses, clock.now().status];`;
  expect(await runScript(script, hostWith({ DEVICE_PAGE: pageFile({ counterId: 0xff }) }))).toEqual(
    ['synchronized', 'disrupted', 'disrupted', 'synchronized', 'synchronized'],
  );
});

test('a suspend takes the bound away until the source has measured again', async () => {
  const script = `${KERNEL_CONTROLS}
    const { segment } = require('./test/support/clockbound');
    const publish = () => require('./test/support/page').overwrite(path, segment(2));
    const page = new FakeVMClock().path;
    const clocks = [{ source: 'system' }, { source: 'clockbound', clockboundPath: publish() }, {}]
      .map((options) => Clock.open({ ...options, path: page }));
    const statuses = () => clocks.map((clock) => clock.now().status);
    const seen = [statuses()];
    setAsleep(60_000_000_000n);
    setStepped(60_000_000_000n);
    await sleep(20);
    seen.push(statuses(), clocks[0].diagnostics().sources[0].reason);
    publish();
    process.env.KERNEL_ESTIMATE = '20 10 0';
    await clocks[0].waitForSync();
    return [...seen, statuses()];`;
  const env = hostWith({ PAGE: tempPath(), KERNEL_ESTIMATE: '100001 10 0' });
  expect(await runScript(script, env)).toEqual([
    ['synchronized', 'synchronized', 'synchronized'],
    ['disrupted', 'disrupted', 'synchronized'],
    expect.stringMatching(/suspended/),
    ['synchronized', 'synchronized', 'synchronized'],
  ]);
});
