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

test('serve moves to its server when the page loses its time and the device has gone', async () => {
  const [fake, server, env] = [newFake(), await newServer(), hostWith(ptpHost())];
  const device = new PtpClock(env.PTP_ROOT, 'ena');
  const flags = ['--dir', tempFolder(), '--path', fake.path, '--phc', device.path];
  const daemon = startServe([...flags, ...ntpFlags(server)], env);
  await daemon.logs({ event: 'start', source: 'vmclock' });
  device.remove();
  fake.setStatus('unknown');
  await daemon.logs({ event: 'source', previous: 'vmclock', current: 'ntp' });
});
