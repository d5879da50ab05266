// nextTimestamp({ fresh: true }) for the readers of `vmclock serve`.
import * as fs from 'node:fs';
import { join } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { tempFolder } from '../support/cleanup';
import { newDaemon, newFake, openClock, SEC } from '../support/clocks';
import { hostWith, NO_DAEMON } from '../support/kernel';
import { DRIFT, newServer } from '../support/ntp';
import { trueNs } from '../support/ntp-server';
import { overwrite } from '../support/page';
import { eventually, resultOf, startScript } from '../support/processes';
import { newHost, patch, readerOf, recordOf, startServe } from './rig';

const FRESH = { fresh: true };

async function servedHost(more = []) {
  const host = await newHost();
  const serve = host.serve(more);
  await serve.bounded();
  return { ...host, running: serve };
}

async function expectFresh(clock, offsetNs = 0n) {
  const calledNs = trueNs() + offsetNs;
  expect(await clock.nextTimestamp(FRESH)).toBeGreaterThanOrEqual(calledNs);
}

test('each layout gives a stamp that is not before its call, from a file that all may only read', async () => {
  const { server, reader, dir } = await servedHost(['--layouts', 'v3,v2']);
  const clocks = [reader('v3'), reader('v2')];
  await server.behave({ offsetNs: 10n * SEC });
  await Promise.all(clocks.map((clock) => expectFresh(clock, 10n * SEC)));
  expect(clocks[0].diagnostics().fresh.available).toBe(true);
  expect(fs.statSync(join(dir, 'vmclock-fresh')).mode & 0o777).toBe(0o644);
});

test('a stamp from beyond the pause is waited for, although the segment is still behind', async () => {
  const { server, reader } = await servedHost();
  const clock = reader();
  for (const offsetNs of [3600n * SEC, 7200n * SEC, 10_800n * SEC]) {
    await server.behave({ offsetNs });
    const after = trueNs() + offsetNs + SEC / 10n;
    expect(await clock.nextTimestamp({ ...FRESH, after })).toBeGreaterThan(after);
  }
});

test('a server on this host brings a warning in the log and to each reader', async () => {
  const { reader, running } = await servedHost();
  await running.logs({ event: 'warning', code: 'fresh-own-host' });
  const clock = reader();
  await expectFresh(clock);
  expect(clock.diagnostics().warnings.map(({ code }) => code)).toContain('fresh-own-host');
});

test('a page with time is read again for each request', async () => {
  const [fake, dir] = [newFake(), tempFolder()];
  await startServe(['--dir', dir, '--path', fake.path]).bounded();
  const [reader, direct] = [readerOf(dir, fake), openClock({ path: fake.path })];
  for (const offsetNs of [10e9, 20e9]) {
    fake.setOffsetNs(offsetNs);
    const calledNs = direct.nowNs();
    expect(await reader.nextTimestamp(FRESH)).toBeGreaterThanOrEqual(calledNs);
  }
});

test.each(['SIGKILL', 'SIGTERM'])(
  'after %s, a waiting caller times out or is answered by the next daemon',
  async (signal) => {
    const { server, reader, running, serve } = await servedHost();
    const clock = reader();
    await expectFresh(clock);
    await server.behave({ silent: true });
    const patient = expectFresh(clock);
    const hasty = clock.nextTimestamp({ ...FRESH, timeoutMs: 200 }).catch((error) => error);
    await running.stop(signal);
    expect((await hasty).code).toBe('ETIMEDOUT');
    await expect(clock.nextTimestamp({ ...FRESH, timeoutMs: 20 })).rejects.toMatchObject({
      code: 'ETIMEDOUT',
    });
    await server.behave({});
    serve();
    await patient;
  },
);

test('a waiting caller is answered by the server that its clock falls back on', async () => {
  const { dir, fake, running } = await servedHost();
  const ntp = { servers: [(await newServer()).name], ...DRIFT };
  const clock = openClock({ path: fake.path, clockboundPath: join(dir, 'shm1'), ntp });
  await expectFresh(clock);
  await running.stop('SIGKILL');
  expect(clock.source).toBe('clockbound');
  await expectFresh(clock);
  expect(clock.source).toBe('ntp');
});

test('a waiting caller is refused once an older daemon writes beside the side file', async () => {
  const { dir, reader, running } = await servedHost();
  const clock = reader();
  await running.stop('SIGKILL');
  const waiting = clock.nextTimestamp(FRESH).catch((error) => error);
  const generation = recordOf(dir).generation + 10;
  overwrite(join(dir, 'shm1'), newDaemon(3).bytes({ generation }));
  expect((await waiting).message).toMatch(/^ENOTSUP.*an older `vmclock serve`/);
});

test.each([
  ['deleted', (path) => fs.rmSync(path)],
  ['cut short', (path) => fs.truncateSync(path, 0)],
])('a side file that is %s is made again', async (_, damage) => {
  const { dir, reader } = await servedHost();
  const [clock, path] = [reader(), join(dir, 'vmclock-fresh')];
  await expectFresh(clock);
  damage(path);
  await eventually(() => expect(fs.statSync(path).size).toBe(64));
  await eventually(() => expect(clock.diagnostics().fresh.available).toBe(true));
  await expectFresh(clock);
});

test('an answer that the bound does not bear out is no stamp', async () => {
  const { dir, reader, running, serve } = await servedHost();
  const clock = reader();
  await running.stop('SIGKILL');
  const stamp = clock.nextTimestamp(FRESH);
  let error;
  clock.nextTimestamp({ ...FRESH, timeoutMs: 20 }).catch((reason) => (error = reason));
  // Every turn of the event loop finds a new answer, which must not put the time-out off.
  for (let round = 1000n; !error; round++) {
    const fields = BigInt64Array.of(round, round, trueNs() + 3600n * SEC);
    patch(join(dir, 'vmclock-fresh'), 16, new Uint8Array(fields.buffer));
    await setImmediate();
  }
  expect(error.message).toMatch(/^ETIMEDOUT: after 20 ms, no fresh measurement/);
  serve();
  expect(await stamp).toBeLessThan(trueNs() + SEC);
});

test('a caller that starts before the daemon waits for it, unless it has named the system clock', async () => {
  const { dir, fake, serve } = await newHost();
  fs.mkdirSync(dir, { recursive: true });
  const script = `
    // The stand-in for /var/run/clockbound does not answer this call.
    require('node:fs').existsSync = (path) => path === '/var/run/clockbound';
    const stamp = (options) => Clock.open(options).nextTimestamp({ fresh: true });
    const outcomes = [{}, { source: 'system' }].map((options) =>
      stamp(options).then((ns) => typeof ns, (error) => error.code));
    console.log('waiting');
    return Promise.all(outcomes);`;
  const env = { CLOCKBOUND_FOLDER: dir, VMCLOCK_PATH: fake.path, KERNEL_ESTIMATE: NO_DAEMON };
  const reader = startScript(script, hostWith(env));
  await reader.prints('waiting');
  serve();
  expect(await resultOf(reader)).toEqual(['bigint', 'ENOTSUP']);
});
