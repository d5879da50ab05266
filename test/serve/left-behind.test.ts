// What `serve` and its readers do when a segment or a source that they were using is left behind.
import { join } from 'node:path';
import { defer, tempFolder } from '../support/cleanup';
import { newDaemon, newFake } from '../support/clocks';
import { hostWith, KERNEL_CONTROLS, NO_DAEMON } from '../support/kernel';
import { newServer } from '../support/ntp';
import { ptpHost } from '../support/phc';
import { resultOf, runScript, startScript } from '../support/processes';
import { PtpClock } from '../support/ptp';
import { ntpFlags, patch, recordOf, startServe } from './rig';

test('a reader leaves a segment that is no longer written for one that is', async () => {
  const [dir, fake] = [tempFolder(), newFake({ profile: 'qemu' })];
  newDaemon(3, join(dir, 'shm1')).publish({ status: 0 });
  const env = { CLOCKBOUND_FOLDER: dir, VMCLOCK_PATH: fake.path, KERNEL_ESTIMATE: NO_DAEMON };
  const script = `
    const clocks = [Clock.open(), Clock.open({ source: 'clockbound' })];
    console.log('open');
    await Promise.all(clocks.map((clock) => clock.waitForSync()));
    return clocks.map((clock) => clock.diagnostics().sources.find((s) => s.status).path);`;
  const reader = startScript(script, hostWith(env));
  await reader.prints('open');
  const { publish } = newDaemon(2, join(dir, 'shm0'));
  let generation = 2;
  const write = () => publish({ asOfNs: process.hrtime.bigint(), generation: (generation += 2) });
  const timer = setInterval(write, 100);
  defer(() => clearInterval(timer));
  expect(await resultOf(reader)).toEqual(Array(2).fill('/var/run/clockbound/shm0'));
});

test('after a migration, a new reader passes over such a segment too', async () => {
  const [dir, fake] = [tempFolder(), newFake({ profile: 'qemu' })];
  newDaemon(3, join(dir, 'shm1')).publish({ status: 0 });
  fake.migrate();
  const script = `
    const bytes = require('./test/support/clockbound').segment(2, { marker: 1n });
    require('node:fs').writeFileSync(process.env.CLOCKBOUND_FOLDER + '/shm0', bytes);
    return Clock.open().now().status;`;
  const env = hostWith({ CLOCKBOUND_FOLDER: dir, VMCLOCK_PATH: fake.path });
  expect(await runScript(script, env)).toMatch(/synchronized|free-running/);
});

test('no reader passes over a disrupted segment for one that cannot see migrations', async () => {
  const [dir, fake, server] = [tempFolder(), newFake({ profile: 'qemu' }), await newServer()];
  newDaemon(3, join(dir, 'shm1')).publish({ status: 0 });
  fake.migrate();
  const script = `
    const { segment } = require('./test/support/clockbound');
    const fd = require('node:fs').openSync(process.env.CLOCKBOUND_FOLDER + '/shm0', 'w');
    const write = (generation) =>
      require('node:fs').writeSync(fd, segment(2, { disruptionSupport: 0, generation }), 0, 80, 0);
    write(2);
    const blind = Clock.open({ clockboundPath: '/var/run/clockbound/shm0' });
    const [plain, measuring] = [Clock.open(), Clock.open({ ntp: { servers: ['${server.name}'] } })];
    const seen = new Set();
    // Long enough for the reviews that find one daemon stopped and the other steady.
    for (let i = 2; i < 42; i++, await sleep(100)) {
      write(2 * i);
      measuring.now();
      seen.add(plain.now().status + ' ' + measuring.source);
    }
    return [blind.now().status, ...seen];`;
  const env = hostWith({ CLOCKBOUND_FOLDER: dir, VMCLOCK_PATH: fake.path });
  expect(await runScript(script, env)).toEqual([
    expect.stringMatching(/synchronized|free-running/),
    'disrupted ntp',
  ]);
});

test('nor for one that cannot see a restore which left the marker as it was', async () => {
  const [dir, fake] = [tempFolder(), newFake({ profile: 'firecracker' })];
  newDaemon(3, join(dir, 'shm1')).publish({ status: 0 });
  const PAGE_STAMP_OFFSET = 99;
  patch(join(dir, 'shm1'), PAGE_STAMP_OFFSET, [0x80 | 77]);
  newDaemon(2, join(dir, 'shm0'));
  const script = `
    const shm0 = Clock.open({ clockboundPath: '/var/run/clockbound/shm0' });
    return [shm0.now().status, Clock.open().now().status];`;
  const env = hostWith({ CLOCKBOUND_FOLDER: dir, VMCLOCK_PATH: fake.path });
  expect(await runScript(script, env)).toEqual([
    expect.stringMatching(/synchronized|free-running/),
    'disrupted',
  ]);
});

test('serve uses its server while the page has no time and the device is gone', async () => {
  const [fake, server, env] = [newFake(), await newServer(), hostWith(ptpHost())];
  const device = new PtpClock(env.PTP_ROOT, 'ena');
  const flags = ['--dir', tempFolder(), '--path', fake.path, '--phc', device.path];
  const daemon = startServe([...flags, ...ntpFlags(server)], env);
  await daemon.logs({ event: 'start', source: 'vmclock' });
  device.remove();
  fake.setStatus('unknown');
  await daemon.logs({ event: 'source', previous: 'vmclock', current: 'ntp' });
  new PtpClock(env.PTP_ROOT, 'ena');
  await daemon.logs({ event: 'source', previous: 'ntp', current: 'phc' });
});

test.each(['serve', "AWS's daemon"])(
  'the last record of %s is doubted after a suspend',
  async (writer) => {
    const [dir, fake] = [tempFolder(), newFake()];
    const segment = join(dir, 'shm1');
    if (writer === 'serve') {
      const daemon = startServe(['--dir', dir, '--path', fake.path]);
      await daemon.bounded();
      await daemon.stop('SIGKILL');
      patch(segment, 14, [recordOf(dir).generation & 0xfe]);
    } else {
      newDaemon(3, segment);
    }

    const script = `
    ${KERNEL_CONTROLS}
    const fd = require('node:fs').openSync(process.env.VMCLOCK_CLOCKBOUND_PATH, 'r+');
    const write = (offset, array) => require('node:fs').writeSync(fd, array, 0, array.byteLength, offset);
    const clock = Clock.open({ source: 'clockbound' });
    const statusAtRecordsCounter = () => {
      write(16, BigUint64Array.of(require('vmclock').readCounter()));
      return clock.now().status;
    };
    write(14, Uint16Array.of(1000));
    const before = statusAtRecordsCounter();
    setAsleep(3600_000_000_000n);
    statusAtRecordsCounter();
    await sleep(5);
    // The suspend has reset the counter, which has now come round to the record's again.
    const after = statusAtRecordsCounter();
    write(14, Uint16Array.of(1002));
    return [before, after, statusAtRecordsCounter()];`;
    const env = hostWith({ VMCLOCK_PATH: fake.path, VMCLOCK_CLOCKBOUND_PATH: segment });
    expect(await runScript(script, env)).toEqual(['synchronized', 'disrupted', 'synchronized']);
  },
);
