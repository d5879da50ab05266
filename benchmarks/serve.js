'use strict';
// `vmclock serve` on a real chronyd, against a process that measures the same server for itself.
const { spawn } = require('node:child_process');
const { once } = require('node:events');
const fs = require('node:fs');
const { dirname } = require('node:path');
const { setTimeout: sleep } = require('node:timers/promises');
const { Clock, Interval } = require('vmclock');
const { FakeVMClock } = require('vmclock/testing');
const { startChronyServer } = require('../test/support/chrony');
const { heading, median, row } = require('./harness');

const READERS = 100;
const SETTLE_MS = 4000;
const WATCH_MS = 8000;
const MIGRATIONS = 11;
const TIGHT = { maxErrorNs: 1_000_000 };

/** It names the server too, so nothing but finding the segment keeps it from measuring. */
const READER = `
  const clock = require('vmclock').Clock.open();
  setInterval(() => clock.now(), 250);
  process.stdin.on('end', () => process.exit(clock.source === 'clockbound' ? 0 : 1)).resume();
  console.log(clock.source);`;

/** Waking is most of what an idle `serve` costs, and that cost differs widely between hosts. */
const SLEEPER = `
  console.log('ready');
  const word = new Int32Array(new SharedArrayBuffer(4));
  for (const { ppid } = process; process.ppid === ppid; ) Atomics.wait(word, 0, 0, 10);`;

const fake = new FakeVMClock({ profile: 'firecracker' });
const dir = dirname(fake.path);
const segment = `${dir}/shm1`;

async function startNode(args, env = {}) {
  const options = {
    cwd: __dirname,
    env: { ...process.env, ...env },
    stdio: ['pipe', 'pipe', 'inherit'],
  };
  const child = spawn(process.execPath, args, options);
  await once(child.stdout, 'data');
  child.stdout.resume();
  return child;
}

function ratioRow(name, figure, value, baseline, target) {
  row(name, figure, `${value.toPrecision(3)} x ${baseline}`, { value, target });
}

/** How fast `count` goes up, each second, during `work`. */
async function rateOf(count, work) {
  const [before, startMs] = [count(), performance.now()];
  await work();
  return ((count() - before) / (performance.now() - startMs)) * 1000;
}

/** Of all its threads. */
function cpuSec({ pid }) {
  const tasks = fs.readdirSync(`/proc/${pid}/task`);
  const ns = tasks.map((id) =>
    parseInt(fs.readFileSync(`/proc/${pid}/task/${id}/schedstat`, 'utf8')),
  );
  return ns.reduce((sum, each) => sum + each) / 1e9;
}

async function load(daemon, server, env) {
  const packets = () => Number(server.chronyc('-c', 'serverstats').split(',')[0]);
  const sleeper = await startNode(['-e', SLEEPER]);
  const counts = [packets, () => cpuSec(daemon), () => cpuSec(sleeper)];
  const [alone, share, floor] = await Promise.all(
    counts.map((count) => rateOf(count, () => sleep(WATCH_MS))),
  );
  sleeper.kill();
  const percent = share * 100;
  const remark = `${(share / floor).toPrecision(3)} x only waking as often`;
  row('serve when idle, share of a core', `${percent.toFixed(3)} %`, remark, {
    value: percent,
    target: 1,
  });

  // Their start counts too, in a stretch that is a whole number of polls.
  const readers = [];
  const beside = await rateOf(packets, async () => {
    const startMs = performance.now();
    while (readers.length < READERS) {
      readers.push(...(await Promise.all([0, 1].map(() => startNode(['-e', READER], env)))));
    }
    await sleep(WATCH_MS / 2 - ((performance.now() - startMs) % 1000));
  });
  for (const reader of readers) reader.stdin.end();
  const codes = await Promise.all(readers.map((reader) => once(reader, 'exit')));
  if (codes.some(([code]) => code !== 0)) throw new Error('a reader was not on the segment');
  ratioRow(
    `packets with ${READERS} readers`,
    `${beside.toFixed(1)} a s`,
    beside / alone,
    'with none',
    1.1,
  );
}

/** At a pace that keeps in step with no poll. */
async function halfWidths(served, own) {
  const errorsUs = [[], []];
  for (const startMs = performance.now(); performance.now() - startMs < WATCH_MS; await sleep(7)) {
    [served, own].forEach((clock, i) =>
      errorsUs[i].push(Number(Interval.errorNs(clock.now())) / 1000),
    );
  }
  const [servedUs, ownUs] = errorsUs.map(median);
  ratioRow(
    "a reader's median half-width",
    `${servedUs.toFixed(1)} us`,
    servedUs / ownUs,
    `its own ${ownUs.toFixed(1)} us`,
    1.15,
  );
}

async function recovery(served, own) {
  const timesMs = [[], []];
  for (let i = 0; i < MIGRATIONS; i++) {
    const startMs = performance.now();
    fake.migrate();
    const note = (j) => timesMs[j].push(performance.now() - startMs);
    await Promise.all(
      [served, own].map((clock, j) => clock.waitForSync(TIGHT).then(() => note(j))),
    );
    await sleep(703);
  }
  const [servedMs, ownMs] = timesMs.map(median);
  ratioRow(
    "from a change of marker to a reader's bound",
    `${servedMs.toFixed(1)} ms`,
    servedMs / ownMs,
    `its own ${ownMs.toFixed(1)} ms`,
    5,
  );
}

async function main() {
  heading('vmclock serve, against chronyd');
  const server = await startChronyServer();
  Object.assign(process.env, {
    VMCLOCK_PATH: fake.path,
    VMCLOCK_NTP: server.name,
    VMCLOCK_NTP_TRUST_OWN_CLOCK: '1',
  });
  const daemon = await startNode(['../dist/cli/main.js', 'serve', '--dir', dir]);
  process.on('exit', () => daemon.kill());

  // Opened now, so that it and the daemon have measured for equally long.
  const served = Clock.open({ source: 'clockbound', clockboundPath: segment });
  const own = Clock.open({ source: 'ntp' });
  await sleep(SETTLE_MS);
  await halfWidths(served, own);
  await recovery(served, own);
  own.close();

  await sleep(SETTLE_MS);
  await load(daemon, server, { VMCLOCK_CLOCKBOUND_PATH: segment });
  daemon.kill();
  await once(daemon, 'exit');
  server.stop();
}

main();
