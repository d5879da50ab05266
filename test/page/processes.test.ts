// What only other processes and threads can show: races, deaths, signals and leaks.
import { VMClockShmReader, VMClockShmWriter } from '../../lib';
import { closing, tempPath } from '../support/cleanup';
import { pageFile, thrownBy } from '../support/clocks';
import { numberedBody, seqCountOf } from '../support/page';
import { eventually, preload, runScript, startScript } from '../support/processes';

async function startWriter(path) {
  const writer = startScript(
    `const writer = new VMClockShmWriter(path);
     const bodies = Array.from({ length: 1009 }, (_, n) => numberedBody(n));
     writer.write(bodies[0]);
     console.log('writing');
     for (;;) for (const body of bodies) writer.write(body);`,
    { PAGE: path },
  );
  await writer.prints('writing');
  return writer;
}

test('readers that race a writer process for millions of snapshots see none torn', async () => {
  const path = tempPath();
  await startWriter(path);
  const race = `
    const reader = new VMClockShmReader(path, { timeoutMs: 60_000 });
    let [snapshots, changes, torn, last] = [0, 0, 0];
    for (; snapshots < 2e6 || changes < 1000; snapshots++) {
      const body = reader.snapshot();
      if (body === last) continue;
      changes++;
      if (!isWhole((last = body))) torn++;
    }
    return torn;`;
  expect(await Promise.all([1, 2].map(() => runScript(race, { PAGE: path })))).toEqual([0, 0]);
});

test('a writer killed in mid-update times readers out, and frees the path', async () => {
  const path = tempPath();
  const { child, done } = await startWriter(path);
  const reader = closing(new VMClockShmReader(path, { timeoutMs: 20 }));
  expect(thrownBy(() => new VMClockShmWriter(path)).code).toBe('EBUSY');
  child.kill('SIGKILL');
  await done;
  // A kill lands inside an update too rarely to wait for, so stop a writer there first.
  const stalled = startScript(
    `new FakeVMClock({ path }).stallUpdate(); console.log('stalled'); await sleep(1e6);`,
    { PAGE: path },
  );
  await stalled.prints('stalled');
  stalled.child.kill('SIGKILL');
  await stalled.done;

  expect(seqCountOf(path) % 2).toBe(1);
  expect(thrownBy(() => reader.snapshot()).code).toBe('ETIMEDOUT');
  closing(new VMClockShmWriter(path)).write(numberedBody(4));
  expect(reader.snapshot()).toEqual(numberedBody(4));
});

test('a waiting reader gets the update once it finishes', async () => {
  const path = pageFile({ seqCount: 1 });
  const reading = startScript(
    `const reader = new VMClockShmReader(path, { timeoutMs: Infinity });
     console.log('reading');
     console.log('marker', reader.snapshot().disruptionMarker);`,
    { PAGE: path },
  );
  await reading.prints('reading');
  closing(new VMClockShmWriter(path)).write(numberedBody(6));
  await eventually(() => expect(reading.output.stdout).toContain('marker 6n'));
});

describe('a SIGBUS that is not ours', () => {
  const env = () => ({ ...preload('foreign-fault'), PAGE: pageFile() });
  const useReader = 'globalThis.reader = new VMClockShmReader(path); process.exit();';

  test('reaches the earlier handler', async () => {
    const { code } = await startScript(useReader, { ...env(), FOREIGN_HANDLER: '1' }).done;
    expect(code).toBe(42);
  });

  test('still kills a process that had none', async () => {
    expect((await startScript(useReader, env()).done).signal).toBe('SIGBUS');
    const sent = `new VMClockShmReader(path); process.kill(process.pid, 'SIGBUS'); await sleep(1e6);`;
    expect((await startScript(sent, { PAGE: pageFile() }).done).signal).toBe('SIGBUS');
  });
});

test.each([
  ['waits for an update', 1, 'new v.VMClockShmReader(path, { timeoutMs: Infinity }).snapshot()'],
  ['reads', 2, 'for (const reader = new v.VMClockShmReader(path); ; ) reader.snapshot()'],
  [
    'opens and closes',
    2,
    'for (;;) { new v.VMClockShmReader(path); v.Clock.open({ path }).close(); }',
  ],
  ['gets errors', 2, 'for (;;) try { new v.VMClockShmReader(path + "x"); } catch {}'],
  [
    'has a pending wait',
    2,
    'v.Clock.open({ path }).on("status", () => {}).waitUntilPast(2n ** 62n)',
  ],
])('a worker can be terminated while it %s, and leaves nothing open', async (_, seqCount, work) => {
  const source = `const v = require('vmclock'), path = process.env.PAGE;
    require('node:worker_threads').parentPort.postMessage(0); ${work}`;
  const leftOver = await runScript(
    `for (let i = 0; i < 10; i++) {
       const worker = new Worker(${JSON.stringify(source)}, { eval: true });
       await once(worker, 'message');
       await sleep(i);
       await worker.terminate();
     }
     return require('node:fs').readFileSync('/proc/self/maps', 'utf8').includes(path);`,
    { PAGE: pageFile({ seqCount }) },
  );
  expect(leftOver).toBe(false);
});

test('nothing outlives close() or collection, and nothing reaches a child', async () => {
  const counts = await runScript(
    `const fs = require('node:fs');
     const link = (fd) => { try { return fs.readlinkSync('/proc/self/fd/' + fd); } catch { return ''; } };
     const held = () => [
       fs.readdirSync('/proc/self/fd').filter((fd) => link(fd) === path).length,
       fs.readFileSync('/proc/self/maps', 'utf8').split(path).length - 1,
     ];
     const openAll = () => [new VMClockShmWriter(path), new VMClockShmReader(path), Clock.open({ path })];

     const opened = openAll();
     const whileOpen = held();
     const inChild = require('node:child_process').execSync('ls -l /proc/self/fd/').includes(path);
     for (const each of opened) each.close();
     const afterClose = held();

     openAll();
     for (let i = 0; i < 1000 && held()[0] > 0; i++) { gc(); await sleep(5); }
     return { whileOpen, inChild, afterClose, afterCollection: held() };`,
    { PAGE: pageFile() },
  );
  expect(counts).toEqual({
    whileOpen: [3, 3],
    inChild: false,
    afterClose: [0, 0],
    afterCollection: [0, 0],
  });
});

describe('the character device', () => {
  const failure = 'try { new VMClockShmReader(); } catch (error) { return error.message; }';

  test('is read within the rules of the driver', async () => {
    const env = { ...preload('device'), DEVICE_PAGE: pageFile(numberedBody(3)) };
    expect(await runScript('return isWhole(new VMClockShmReader().snapshot())', env)).toBe(true);
  });

  test('is refused by the writer', async () => {
    const env = { ...preload('device'), DEVICE_PAGE: pageFile() };
    const write = `try { new VMClockShmWriter('/dev/vmclock0'); } catch (error) { return error.kind; }`;
    expect(await runScript(write, env)).toBe('SegmentMalformed');
  });

  test('when missing, names the kernels that have it', async () => {
    expect(await runScript(failure, preload('device'))).toMatch(
      /^ENOENT.*6\.13.*5\.10\.223.*6\.1\.102/,
    );
  });

  test('when forbidden, gives the udev rule', async () => {
    const env = { ...preload('device'), DEVICE_PAGE: pageFile(), DEVICE_DENIED: '1' };
    expect(await runScript(failure, env)).toMatch(/^EACCES.*KERNEL=="vmclock0", MODE="0644"/);
  });
});
