// `serve` follows its sources and the page as they come and go.
import * as fs from 'node:fs';
import { tempFolder, tempPath } from '../support/cleanup';
import { newFake, SEC } from '../support/clocks';
import { hostWith } from '../support/kernel';
import { checkedNow, newServer, truthfullyBecomes } from '../support/ntp';
import { trueNs } from '../support/ntp-server';
import { ptpHost } from '../support/phc';
import { COMMAND, eventually, startNode } from '../support/processes';
import { PtpClock } from '../support/ptp';
import { newHost, ntpFlags, patch, readerOf, recordOf, startServe } from './rig';

const [UNKNOWN, SYNCHRONIZED, DISRUPTED] = [0, 1, 3];
const statusBecomes = (dir, status) => eventually(() => expect(recordOf(dir).status).toBe(status));

test('it leaves a page that has lost its time for the server that is named', async () => {
  const [dir, fake, server] = [tempFolder(), newFake(), await newServer()];
  const daemon = startServe(['--dir', dir, '--path', fake.path, ...ntpFlags(server)]);
  await daemon.logs({ event: 'start', source: 'vmclock' });
  expect(await server.requests()).toEqual([]);

  fake.setStatus('unknown');
  await daemon.logs({ event: 'source', previous: 'vmclock', current: 'ntp' });
  await truthfullyBecomes(readerOf(dir, fake), 'synchronized');
});

test('it uses the server until a late device comes, and with no gap once that goes, so a pause is seen', async () => {
  // The device follows the system clock, so the server must too.
  const offsetNs = BigInt(Date.now()) * 1_000_000n - trueNs();
  const how = { offsetNs, rootDispersionSec: 0.1 };
  const [{ serve, server, reader }, env] = [await newHost(how), hostWith(ptpHost())];
  const daemon = serve(['--phc', '/dev/ptp_ena', '--phc-poll', '50ms'], env);
  await daemon.logs({ event: 'start', source: 'ntp' });
  await daemon.logs({ event: 'waiting', reason: expect.stringContaining('/dev/ptp_ena') });
  await daemon.bounded();

  const device = new PtpClock(env.PTP_ROOT, 'ena');
  await daemon.logs({ event: 'source', previous: 'ntp', current: 'phc' });
  device.remove();
  await daemon.logs({ event: 'source', previous: 'phc', current: 'ntp' });
  const statuses = daemon.events('status').map(({ status }) => status);
  expect(statuses.slice(statuses.indexOf('synchronized'))).not.toContain('unknown');

  // To a VM, a pause is a step of the true time.
  const [clock, pausedNs] = [reader(), offsetNs + 2n * SEC];
  await server.behave({ ...how, offsetNs: pausedNs });
  await eventually(() => expect(checkedNow(clock, pausedNs).status).toBe('synchronized'));
});

test('with no server named, it and `wait` wait for a late device', async () => {
  const [dir, env] = [tempFolder(), hostWith({ ...ptpHost(), VMCLOCK_PHC: '/dev/ptp_ena' })];
  const waiting = startNode([COMMAND, 'wait', '--json'], env);
  const impatient = startNode([COMMAND, 'wait', '--timeout', '300ms'], env);
  const daemon = startServe(['--dir', dir], env);
  await daemon.logs({ event: 'waiting', reason: expect.stringContaining('ENOENT') });
  const stderr = expect.stringMatching(/ETIMEDOUT.*\/dev\/ptp_ena/);
  expect(await impatient.done).toMatchObject({ code: 1, stderr });

  new PtpClock(env.PTP_ROOT, 'ena');
  await daemon.bounded();
  expect(JSON.parse((await waiting.done).stdout).source).toBe('phc');
});

test('a page that appears after the start is watched from then on', async () => {
  const [dir, path, server] = [tempFolder(), tempPath(), await newServer()];
  const daemon = startServe(['--dir', dir, ...ntpFlags(server)], hostWith({ DEVICE_PAGE: path }));
  await daemon.logs({ event: 'warning', code: 'no-page' });
  const fake = newFake({ profile: 'qemu', path });
  await daemon.logs({ event: 'warning-cleared', code: 'no-page' });
  await statusBecomes(dir, SYNCHRONIZED);

  await server.behave({ silent: true });
  fake.migrate();
  await statusBecomes(dir, DISRUPTED);
});

test('a page that is marked unreliable takes the bound away, although the server answers', async () => {
  const { dir, fake, serve } = await newHost();
  await serve().bounded();
  fake.setStatus('unreliable');
  await statusBecomes(dir, UNKNOWN);
  fake.setStatus('unknown');
  await statusBecomes(dir, SYNCHRONIZED);
});

test('a page that is damaged keeps the bound away until it is mended', async () => {
  const { dir, fake, serve } = await newHost();
  const daemon = serve();
  await daemon.bounded();
  const magic = fs.readFileSync(fake.path).subarray(0, 4);
  patch(fake.path, 0, [1, 2, 3, 4]);
  // This line comes from a review, at which the daemon could have let go of the page.
  await daemon.logs({ event: 'waiting', reason: expect.stringMatching(/magic/i) });
  expect(recordOf(dir)).toMatchObject({ status: UNKNOWN, support: 1 });
  patch(fake.path, 0, magic);
  await statusBecomes(dir, SYNCHRONIZED);
});
