// What `serve` publishes is true, whatever happens to it, to its source or to the machine.
import * as fs from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Clock, VMClockShmWriter } from '../../lib';
import { addon } from '../../lib/addon';
import { closing, defer, tempFolder, tempPath } from '../support/cleanup';
import { errorOf, expectTruth, newFake, SEC, snapshotOf } from '../support/clocks';
import { hostWith } from '../support/kernel';
import { checkedNow, truthfullyBecomes } from '../support/ntp';
import { ptpHost } from '../support/phc';
import { eventually, runScript } from '../support/processes';
import { PtpClock } from '../support/ptp';
import { buildCReader, startCReader } from './c-reader';
import {
  ALL_LAYOUTS,
  FILES,
  newHost,
  patch,
  readerOf,
  recordOf,
  startServe,
  statusesOf,
} from './rig';

const nsBytes = (ns) => Buffer.from(BigInt64Array.of(ns).buffer);
const until = (dir, statuses) => eventually(() => expect(statusesOf(dir)).toEqual(statuses));

test('a C client maps each layout once, and holds a true bound through kills and migrations', async () => {
  buildCReader();
  const { dir, fake, serve } = await newHost();
  let daemon = serve(ALL_LAYOUTS);
  await until(dir, [1, 1, 1]);
  const client = startCReader(dir, fake.path);
  defer(client.stop);
  const inodes = () => Object.values(FILES).map((name) => fs.statSync(join(dir, name)).ino);
  const firstInodes = inodes();

  let last = await client.report();
  for (const signal of ['SIGKILL', 'SIGTERM', 'SIGKILL']) {
    await daemon.stop(signal);
    // As if it had died in the middle of a write.
    patch(join(dir, 'shm0'), 14, [(recordOf(dir, 'v2').generation & 0xff) | 1]);
    daemon = serve(ALL_LAYOUTS);
    await daemon.bounded();
    fake.migrate();
    await daemon.logs({ event: 'disruption' });
    for (const before = last; ;) {
      last = await client.report();
      const movedOn = (name) =>
        last[name].status === 1 && last[name].generation > before[name].generation;
      if (Object.keys(FILES).every(movedOn)) break;
    }
  }
  expect(Object.values(last).map(({ wrong }) => wrong)).toEqual([0, 0, 0]);
  expect(last.v3.errorNs).toBeLessThan(1e9);
  expect(inodes()).toEqual(firstInodes);
});

test("readers learn when the source's bound widens, moves and is lost", async () => {
  const { server, fake, serve, reader } = await newHost();
  await serve().bounded();
  const clock = reader();
  checkedNow(clock);

  await server.behave({ rootDispersionSec: 2 });
  await eventually(() => expect(errorOf(checkedNow(clock))).toBeGreaterThanOrEqual(2n * SEC));
  await server.behave({ offsetNs: 100n * SEC });
  await eventually(() => expect(checkedNow(clock, 100n * SEC).status).toBe('synchronized'));

  await server.behave({ silent: true });
  fake.migrate();
  expect(clock.now().status).toBe('disrupted');
  await server.behave({});
  await truthfullyBecomes(clock, 'synchronized');
});

test("a silent server shows to our readers, and not yet in the segments' status", async () => {
  const { dir, server, fake, serve } = await newHost();
  const daemon = serve(ALL_LAYOUTS);
  await daemon.bounded();
  const native = closing(new (addon().Clock)(false, false));
  native.openPage(fake.path);
  const ids = [FILES.v3, FILES.v2].map((name) =>
    native.addSource({ name: 'clockbound', path: join(dir, name) }),
  );
  ids.forEach((id) => native.openSource(id));
  const stopped = () => ids.map((id) => native.query(id).stoppedMeasuring);

  await server.behave({ silent: true });
  await eventually(() => expect(stopped()).toEqual([true, true]));
  expect(statusesOf(dir)).toEqual([1, 1, 1]);
  await server.behave({});
  await eventually(() => expect(stopped()).toEqual([false, false]));
});

test('while nothing changes, it writes each layout now and then, and not at every check', async () => {
  const { dir, server, serve } = await newHost();
  await serve(ALL_LAYOUTS).bounded();
  await server.behave({ silent: true });
  const generations = () => Object.keys(FILES).map((layout) => recordOf(dir, layout).generation);
  const [startMs, before] = [performance.now(), generations()];
  const writes = () => generations().map((generation, i) => (generation - before[i]) / 2);

  await sleep(600);
  await eventually(() => expect(Math.min(...writes())).toBeGreaterThanOrEqual(1));
  // It checks every 10 ms. A busy machine only makes the writes fewer.
  expect(Math.max(...writes())).toBeLessThan((performance.now() - startMs) / 40);
});

test('a migration, a page that cannot be read and a suspend each take the bound back', async () => {
  const { dir, server, fake, serve } = await newHost();
  const env = hostWith();
  const daemon = serve(ALL_LAYOUTS, env);
  await until(dir, [1, 1, 1]);

  fake.stallUpdate();
  await until(dir, [0, 0, 0]);
  fake.resumeUpdates();

  for (const disrupt of [
    () => fake.migrate(),
    () => patch(env.KERNEL_CLOCKS, 0, nsBytes(60n * SEC)),
  ]) {
    await until(dir, [1, 1, 1]);
    await server.behave({ silent: true });
    disrupt();
    await until(dir, [3, 3, 0]);
    await server.behave({});
  }
  await until(dir, [1, 1, 1]);
  await daemon.logs({ event: 'disruption' });
  expect(daemon.events('disruption')).toMatchObject([{ previous: '0', current: '1' }]);
});

test('a page that is stalled at the start is watched all the same', async () => {
  const { dir, fake, serve } = await newHost();
  fake.stallUpdate();
  const daemon = serve();
  await daemon.logs({ event: 'start' });
  expect(recordOf(dir)).toMatchObject({ status: 0, support: 1 });
  fake.resumeUpdates();
  await daemon.bounded();
});

test('a step of the system clock goes into the bounds that rest on it, and not into v3', async () => {
  const { dir, serve } = await newHost();
  const env = hostWith();
  const daemon = serve(ALL_LAYOUTS, env);
  await until(dir, [1, 1, 1]);
  await daemon.logs({ code: 'rests-on-system-clock' });

  const stepNs = 10n ** 9n * SEC;
  patch(env.KERNEL_CLOCKS, 8, nsBytes(stepNs));
  for (const layout of ['v2', 'v1']) {
    await eventually(() => expect(recordOf(dir, layout).boundNs).toBeGreaterThan(stepNs / 2n));
  }
  expect(recordOf(dir).boundNs).toBeLessThan(SEC);
});

test.each([1, -1])(
  'a record from before a leap of %i s holds after it, with serve dead',
  async (sign) => {
    const [dir, fake] = [tempFolder(), newFake()];
    const daemon = startServe(['--dir', dir, '--path', fake.path]);
    await daemon.bounded();
    const [served, page] = [readerOf(dir, fake), Clock.open({ path: fake.path })];
    defer(() => page.close());
    expectTruth(served);

    const midnightNs = fake.scheduleLeapSecond({ sign: sign as 1, inMs: 400 });
    await eventually(() => expect(served.nowNs()).toBeGreaterThan(midnightNs - 3n * SEC));
    await daemon.stop('SIGKILL');
    for (const endMs = performance.now() + 500; performance.now() < endMs;) {
      const [before, now, after] = [page.nowNs(), served.now(), page.nowNs()];
      if (before > after) continue;
      if (now.latest < before || now.earliest > after)
        throw new Error(`${before} is outside the bound`);
    }
  },
);

test('a restart leaves the record of a killed daemon to stand until it has a better one', async () => {
  const { dir, server, fake, serve } = await newHost();
  const first = serve(ALL_LAYOUTS);
  await until(dir, [1, 1, 1]);
  await first.stop('SIGKILL');
  patch(join(dir, 'shm1'), 14, [recordOf(dir).generation & 0xfe]);
  const left = recordOf(dir);

  await server.behave({ silent: true });
  const second = serve(ALL_LAYOUTS);
  await second.logs({ status: 'unknown' });
  expect([recordOf(dir), second.events('status')[0].inherited]).toEqual([left, true]);
  expect(statusesOf(dir)).toEqual([1, 1, 1]);
  fake.migrate();
  await until(dir, [3, 3, 0]);
});

test("it serves ENA's clock with the error that the device gives", async () => {
  const [dir, fake, env] = [tempFolder(), newFake({ profile: 'qemu' }), hostWith(ptpHost())];
  const device = new PtpClock(env.PTP_ROOT, 'ena', { errorNs: 3e6 });
  const daemon = startServe(['--dir', dir, '--path', fake.path, '--phc', device.path], env);
  await daemon.logs({ event: 'start', source: 'phc' });
  await daemon.bounded();
  expect(errorOf(expectTruth(readerOf(dir, fake)))).toBeGreaterThan(3_000_000n);
  expect(device.get('refused')).toBe(0);
});

test('neither a new reader nor a restart believes a record from before a reboot, a suspend or a restore', async () => {
  const fake = newFake({ profile: 'firecracker', path: tempPath() });
  const { dir, server, serve } = await newHost({}, fake);
  const segment = join(dir, 'shm1');
  const first = serve();
  await first.bounded();
  await first.stop('SIGKILL');
  patch(segment, 14, [recordOf(dir).generation & 0xfe]);
  const left = fs.readFileSync(segment);
  await server.behave({ silent: true });

  patch(segment, 103, [left[103] ^ 1]);
  expect(readerOf(dir, fake).now().status).toBe('unknown');
  patch(segment, 0, left);

  const env = hostWith({ VMCLOCK_PATH: fake.path, VMCLOCK_CLOCKBOUND_PATH: segment });
  patch(env.KERNEL_CLOCKS, 0, nsBytes(3600n * SEC));
  expect(await runScript("return Clock.open({ source: 'clockbound' }).now().status", env)).toBe(
    'unknown',
  );
  const afterSuspend = serve([], env);
  await afterSuspend.logs({ status: 'unknown', inherited: false });
  await afterSuspend.stop('SIGKILL');
  patch(segment, 0, left);

  // The page's generation counter moves, and its marker does not.
  const reader = readerOf(dir, fake);
  const writer = (fake.close(), closing(new VMClockShmWriter(fake.path)));
  writer.write({ ...snapshotOf(fake.path), vmGenerationCounter: 1n });
  expect(reader.now().status).toBe('disrupted');
  const afterRestore = serve();
  await afterRestore.logs({ event: 'status' });
  expect([afterRestore.events('status')[0].inherited, recordOf(dir).status]).toEqual([false, 0]);
});
