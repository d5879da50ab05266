// `serve` never writes over AWS's daemon, which takes no lock and can be quiet for many seconds.
import * as fs from 'node:fs';
import { join } from 'node:path';
import { defer, tempFolder } from '../support/cleanup';
import { newDaemon, newFake, SEC } from '../support/clocks';
import { keepWriting, leftByAws, newHost, patch, recordOf, startServe } from './rig';

const serveIn = (dir, ...more) => startServe(['--dir', dir, '--path', newFake().path, ...more]);
const busy = (name) => ({
  code: 1,
  stderr: expect.stringMatching(`EBUSY.*another daemon.*${name}`),
});
const waitsFor = (seconds) => ({ event: 'waiting', reason: expect.stringMatching(seconds) });

test.each([
  [2, 'shm0'],
  [3, 'shm1'],
])('it waits out a quiet spell in v%i, and refuses at the next write', async (layout, name) => {
  const dir = tempFolder();
  const aws = leftByAws(layout, join(dir, name), 20);
  const daemon = serveIn(dir);
  await daemon.logs(waitsFor(/AWS's daemon.* (3\d|40) s/));
  const written = aws.bytes({ generation: 4 });
  patch(aws.path, 0, written);
  expect(await daemon.done).toMatchObject(busy(name));
  expect([fs.readdirSync(dir), fs.readFileSync(aws.path)]).toEqual([[name], written]);
});

test('it refuses at once a segment that is open for writing, however long it has been quiet', async () => {
  const dir = tempFolder();
  const { path } = leftByAws(2, join(dir, 'shm0'), 900);
  const [fd, bytes] = [fs.openSync(path, 'r+'), fs.readFileSync(path)];
  defer(() => fs.closeSync(fd));
  expect(await serveIn(dir).done).toMatchObject(busy('shm0'));
  expect([fs.readdirSync(dir), fs.readFileSync(path)]).toEqual([['shm0'], bytes]);
});

test('it takes over once the silence has lasted a minute, with readers holding the file', async () => {
  const dir = tempFolder();
  const fd = fs.openSync(leftByAws(3, join(dir, 'shm1'), 58).path, 'r');
  defer(() => fs.closeSync(fd));
  await serveIn(dir).bounded();
  expect(recordOf(dir).boundNs).toBeLessThan(SEC);
  expect(recordOf(dir).generation).toBeGreaterThan(2);
});

test('a daemon that has only just started is waited for, until a signal or a deletion', async () => {
  const dir = tempFolder();
  const path = newDaemon(2, join(dir, 'shm0')).publish({ status: 0, asOfNs: 0n });
  const [first, second] = [serveIn(dir), serveIn(dir)];
  for (const daemon of [first, second]) await daemon.logs(waitsFor(/ (5\d|60) s/));
  expect(await first.stop('SIGTERM')).toMatchObject({ code: 0 });
  expect(fs.readdirSync(dir)).toEqual(['shm0']);
  fs.rmSync(path);
  await second.bounded();
});

test('it stops for a daemon that starts later, and takes back what is still its own', async () => {
  const dir = tempFolder();
  const daemon = serveIn(dir);
  await daemon.bounded();
  keepWriting(join(dir, 'shm1'));
  expect(await daemon.done).toMatchObject(busy('shm1'));
  expect([recordOf(dir).status, recordOf(dir, 'v2').status]).toEqual([1, 0]);
});

test('it also stops for one that writes over a record which it had only inherited', async () => {
  const { dir, server, serve } = await newHost();
  const first = serve();
  await first.bounded();
  await first.stop('SIGTERM');
  await server.behave({ silent: true });
  const second = serve();
  await second.logs({ inherited: true });
  const written = newDaemon(3).bytes();
  patch(join(dir, 'shm1'), 0, written);
  expect(await second.done).toMatchObject(busy('shm1'));
  expect(fs.readFileSync(join(dir, 'shm1'))).toEqual(written);
});
