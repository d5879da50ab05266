'use strict';
// npm run soak -- [rounds]: readers in three processes, while in each round the writer starts,
// migrates, has its files truncated and is killed. Before that come 100,000 opens and closes,
// and after it `vmclock serve`.
const assert = require('node:assert/strict');
const { fork, spawn } = require('node:child_process');
const { once } = require('node:events');
const fs = require('node:fs');
const os = require('node:os');
const { setTimeout: sleep } = require('node:timers/promises');
const { Clock, VMClockShmReader, VMClockShmWriter } = require('vmclock');
const { soakServe } = require('./serve');

const rounds = Number(process.argv[2] ?? 1000);
assert.ok(Number.isInteger(rounds) && rounds >= 10, 'give the number of rounds, 10 or more');
const folder = fs.mkdtempSync(`${os.tmpdir()}/vmclock-soak-`);
const children = new Set();

process.on('exit', () => {
  for (const child of children) child.kill('SIGKILL');
  fs.rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
});

/** Any end but a clean one or our own kill is a crash. */
function supervise(child) {
  children.add(child);
  return child.on('exit', (code, signal) => {
    children.delete(child);
    assert.ok(code === 0 || (signal === 'SIGKILL' && child.killed), `crashed: ${signal ?? code}`);
  });
}

async function startWriter() {
  const options = { stdio: ['ignore', 'pipe', 'inherit'] };
  const writer = supervise(spawn(process.execPath, [`${__dirname}/writer.js`, folder], options));
  await once(writer.stdout, 'data');
  return writer;
}

async function kill(writer) {
  writer.kill('SIGKILL');
  await once(writer, 'close');
}

async function abuse() {
  let writer = await startWriter();
  const readers = [1, 2, 3].map(() => supervise(fork(`${__dirname}/reader.js`, [folder])));
  await Promise.all(readers.map((reader) => once(reader, 'message')));

  for (let round = 0; round < rounds; round++) {
    await sleep(10);
    // Some files are left whole, so that the next writer starts warm, perhaps on an odd count.
    ['clock', 'numbered', 'latch'].forEach((name, i) => {
      const length = [0, undefined, (round * 37) % 104, undefined, 2000][(round + i) % 5];
      if (length !== undefined) fs.truncateSync(`${folder}/${name}`, length);
    });
    await sleep(round % 3);
    await kill(writer);
    writer = await startWriter();
  }

  for (const reader of readers) {
    reader.send('stop');
    const [counts] = await once(reader, 'message');
    console.log(`soak: ${rounds} rounds, none wrong in`, JSON.stringify(counts));
    assert.ok(
      Object.values(counts).every((count) => count > 0),
      'something was never exercised',
    );
  }
  await kill(writer);
}

/** What each open descriptor leads to. */
function descriptors() {
  return fs.readdirSync('/proc/self/fd').flatMap((fd) => {
    try {
      return fs.readlinkSync(`/proc/self/fd/${fd}`);
    } catch {
      // The listing's own, or one that has been closed since.
      return [];
    }
  });
}

async function footprintAfter(opens) {
  const path = `${folder}/churn`;
  for (let i = 0; i < opens; i++) {
    const opened = [new VMClockShmWriter(path), new VMClockShmReader(path), Clock.open({ path })];
    opened[1].snapshot();
    opened[2].on('status', () => {});
    for (const each of opened) each.close();
    // Native objects are freed from the event loop, after a collection.
    if (i % 1000 === 999) await sleep(1, global.gc());
  }
  // The thread's timer has descriptors of its own, and keeps them for a second after its last use.
  const hasTimer = () => descriptors().includes('anon_inode:[timerfd]');
  for (let tries = 0; hasTimer(); tries++, await sleep(100))
    assert.ok(tries < 300, 'a timer stayed');
  await sleep(100);
  return {
    rssMiB: Math.round(process.memoryUsage.rss() / 2 ** 20),
    descriptors: descriptors().length,
    mappings: fs.readFileSync('/proc/self/maps', 'utf8').split(folder).length - 1,
  };
}

/** `npm run soak` caps the young generation, whose growth would otherwise look like a leak. */
async function churn() {
  const [before, after] = [await footprintAfter(20_000), await footprintAfter(100_000)];
  console.log('soak: around 100,000 opens and closes of each kind,', before, after);
  assert.deepEqual([after.descriptors, after.mappings], [before.descriptors, 0]);
  assert.ok(after.rssMiB - before.rssMiB < 8, 'memory grew');
}

churn()
  .then(abuse)
  .then(() => soakServe(rounds, supervise));
