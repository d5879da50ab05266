// What `serve` makes of the folder that it is given, and of what it finds there.
import * as fs from 'node:fs';
import { join } from 'node:path';
import { tempFolder, tempPath } from '../support/cleanup';
import { segment } from '../support/clockbound';
import { newFake, openClock } from '../support/clocks';
import { hostWith } from '../support/kernel';
import { newServer, truthfullyBecomes } from '../support/ntp';
import { COMMAND, eventually, startNode } from '../support/processes';
import {
  ALL_LAYOUTS,
  FILES,
  leftByAws,
  newHost,
  ntpFlags,
  patch,
  recordOf,
  startServe,
} from './rig';

const serveIn = (dir, ...more) => startServe(['--dir', dir, '--path', newFake().path, ...more]);
const refusal = (...words) => ({ code: 1, stderr: expect.stringMatching(words.join('.*')) });

test('it makes the folder and the files, for all to read whatever the umask', async () => {
  const { dir, serve } = await newHost();
  const umask = process.umask(0o077);
  const daemon = serve(ALL_LAYOUTS);
  process.umask(umask);
  await daemon.bounded();
  const modeOf = (name) => fs.statSync(join(dir, name)).mode & 0o777;
  expect(['..', '.', ...Object.values(FILES)].map(modeOf)).toEqual([
    0o755, 0o755, 0o644, 0o644, 0o644,
  ]);
  expect(Object.keys(FILES).map((layout) => recordOf(dir, layout).size)).toEqual([104, 80, 72]);
});

test('it refuses a folder that another serve has, even for other layouts', async () => {
  const dir = tempFolder();
  await serveIn(dir, '--layouts', 'v3').bounded();
  expect(await serveIn(dir, '--layouts', 'v2').done).toMatchObject(
    refusal('EBUSY', 'another daemon'),
  );
  expect([fs.readdirSync(dir), recordOf(dir).status]).toEqual([['shm1', 'vmclock-fresh'], 1]);
});

test('it revokes what another boot has left, in layouts that it does not serve too', async () => {
  const { dir, server, serve } = await newHost();
  const first = serve();
  await first.bounded();
  await first.stop('SIGKILL');
  const { generation } = recordOf(dir);
  // Another boot's stamp on a record that is otherwise still good, and a support byte of its own.
  patch(join(dir, 'shm1'), 96, [0, fs.readFileSync(join(dir, 'shm1'))[97], 0, 0, 1, 2, 3, 4]);
  leftByAws(2, join(dir, 'shm0'), 100);

  await server.behave({ silent: true });
  await serve(['--layouts', 'v3']).logs({ event: 'start' });
  expect(recordOf(dir)).toMatchObject({ status: 0, support: 1 });
  expect(recordOf(dir).generation).toBeGreaterThan(generation);
  expect(recordOf(dir, 'v2').status).toBe(0);
});

test.each([
  ['text', Buffer.from('my notes\n'), 'no ClockBound segment'],
  ['zeros and then data', Buffer.concat([Buffer.alloc(200), Buffer.from('data')]), 'no ClockBound'],
  ['a segment of another layout', segment(2), 'another layout'],
])('it leaves a file of %s as it is', async (_, bytes, words) => {
  const dir = tempFolder();
  fs.writeFileSync(join(dir, 'shm1'), bytes);
  expect(await serveIn(dir, ...ALL_LAYOUTS).done).toMatchObject(
    refusal('EEXIST', words, 'Move it'),
  );
  expect([fs.readdirSync(dir), fs.readFileSync(join(dir, 'shm1'))]).toEqual([['shm1'], bytes]);
});

test('a folder that it cannot write gets the fix', async () => {
  const [dir, fake] = [tempFolder(), newFake()];
  fs.chmodSync(dir, 0o555);
  // Root may write anywhere, so the command gives that up as it begins to run.
  const script = `
    process.argv.splice(1, 0, 'vmclock');
    process.on('newListener', (name) => name === 'SIGTERM' && !process.getuid() && process.setuid(65534));
    require(${JSON.stringify(COMMAND)});`;
  // Nor may it pass over a bound that it cannot revoke, in a layout that it does not serve.
  const shared = tempFolder();
  fs.chmodSync(shared, 0o777);
  fs.chmodSync(leftByAws(2, join(shared, 'shm0'), 100).path, 0o444);
  for (const folder of [dir, join(dir, 'below'), shared]) {
    const { done } = startNode(['-e', script, 'serve', '--dir', folder, '--path', fake.path]);
    expect(await done).toMatchObject(refusal('EACCES', 'chown -R', '--dir'));
  }
  expect(await serveIn(fake.path).done).toMatchObject(refusal('ENOTDIR', 'path of a folder'));
});

test.each([
  ['shm', 'shm0'],
  ['shm0', 'elsewhere'],
])('it refuses a link from %s to %s, and says so in its log', async (name, target) => {
  const dir = tempFolder();
  fs.symlinkSync(target, join(dir, name));
  const daemon = serveIn(dir, '--layouts', 'v2');
  expect(await daemon.done).toMatchObject(refusal(name, 'symbolic link'));
  expect(daemon.events()).toMatchObject([{ event: 'error', code: 'EPROTO' }]);
  expect(fs.readdirSync(dir)).toEqual([name]);
});

test('it makes its files again if they are cut short or deleted', async () => {
  const dir = tempFolder();
  const daemon = serveIn(dir);
  await daemon.bounded();
  const path = join(dir, 'shm1');
  fs.truncateSync(path, 0);
  await daemon.logs({ event: 'reopen' });
  await eventually(() => expect(recordOf(dir).status).toBe(1));

  const old = fs.openSync(path, 'r');
  // In one step, or it could make its file again before the folder has gone.
  const moved = tempPath();
  fs.renameSync(dir, moved);
  fs.rmSync(moved, { recursive: true });
  await eventually(() => expect(recordOf(dir).status).toBe(1));
  // Clients that have the deleted file mapped are told that it has no bound.
  expect(fs.readFileSync(old).readInt32LE(92)).toBe(0);
  fs.closeSync(old);
});

test('the support byte never changes under clients', async () => {
  const [server, fake] = [await newServer(), newFake({ profile: 'qemu' })];
  const { path } = fake;
  const serve = (dir, ...more) =>
    startServe(['--dir', dir, ...ntpFlags(server), ...more], hostWith());
  const [blind, seeing] = [tempFolder(), tempFolder()];
  for (const daemon of [serve(blind), serve(seeing, '--path', path)]) {
    await daemon.bounded();
    await daemon.stop('SIGKILL');
  }

  const [withPage, withoutPage] = [serve(blind, '--path', path), serve(seeing)];
  await withPage.logs({ code: 'disruption-support-off' });
  expect(await withoutPage.done).toMatchObject(refusal('ENOTSUP', 'Make the page readable'));
  expect(recordOf(blind).support).toBe(0);
  // Our own readers can tell that it watches the page all the same.
  await withPage.bounded();
  const clock = openClock({ strict: true, path, clockboundPath: join(blind, 'shm1') });
  fake.migrate();
  await truthfullyBecomes(clock, 'synchronized');
  expect(recordOf(seeing)).toMatchObject({ support: 1, status: 0 });
});
