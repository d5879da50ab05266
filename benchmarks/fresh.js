'use strict';
// What a fresh timestamp adds to a commit, against a real chronyd. A commit here is a stamp and the
// wait until it is past.
const { fork, spawn } = require('node:child_process');
const { createSocket } = require('node:dgram');
const { once } = require('node:events');
const { dirname } = require('node:path');
const { setTimeout: sleep } = require('node:timers/promises');
const { Clock } = require('vmclock');
const { FakeVMClock } = require('vmclock/testing');
const { startChronyServer } = require('../test/support/chrony');
const { heading, median, row, shuffled } = require('./harness');

const SETTLE_MS = 15_000;
const LONE_COMMITS = 300;
/** Longer than the budget's slot, so that a lone commit never waits for one. */
const LONE_GAP_MS = 5;
const COMMITS_PER_SEC = 10_000;
const LOAD_MS = 2000;
const LOAD_ROUNDS = 3;
const READERS = 10;
const FRESH = { fresh: true };
const NTP_CLIENT_REQUEST = Buffer.concat([Buffer.of(0x23)], 48);
const LOST_AFTER_MS = 5000;

async function commitMs(clock, options) {
  const startMs = performance.now();
  await clock.waitUntilPast(await clock.nextTimestamp(options));
  return performance.now() - startMs;
}

/** The baseline: what any request on loopback costs, which is mostly the waking of each side. */
async function bareExchangeMs(socket) {
  const reply = once(socket, 'message', { signal: AbortSignal.timeout(LOST_AFTER_MS) });
  const startMs = performance.now();
  socket.send(NTP_CLIENT_REQUEST);
  await reply;
  return performance.now() - startMs;
}

/** Starts commits on schedule, whether or not the earlier ones have ended. Gives the time of each. */
async function commitAtRate(clock, perSec) {
  const commits = [];
  const startMs = performance.now();
  for (let elapsedMs = 0; elapsedMs < LOAD_MS; elapsedMs = performance.now() - startMs) {
    while (commits.length < (elapsedMs * perSec) / 1000) commits.push(commitMs(clock, FRESH));
    await sleep(1);
  }
  return Promise.all(commits);
}

function msRow(name, value, remark, target) {
  row(name, `${value.toFixed(2)} ms`, remark, { value, target });
}

async function lone(name, clock, socket) {
  const kinds = [
    () => commitMs(clock),
    () => commitMs(clock, FRESH),
    () => bareExchangeMs(socket),
  ].map((measureMs) => ({ measureMs, timesMs: [] }));
  for (let i = 0; i < LONE_COMMITS; i++) {
    for (const { measureMs, timesMs } of shuffled(kinds)) {
      await sleep(LONE_GAP_MS);
      timesMs.push(await measureMs());
    }
  }
  const [plainMs, freshMs, bareMs] = kinds.map(({ timesMs }) => median(timesMs));
  const addedMs = freshMs - plainMs;
  const remark = `${(addedMs / bareMs).toPrecision(3)} x a bare exchange on loopback`;
  msRow(`added to a lone commit, ${name}`, addedMs, remark, 0.35);
}

/** Gives the packets a second that reached the server during `work`, and its median commit. */
async function watchLoad(server, work) {
  const packets = () => Number(server.chronyc('-c', 'serverstats').split(',')[0]);
  const before = packets();
  const startMs = performance.now();
  const timesMs = await work();
  const seconds = (performance.now() - startMs) / 1000;
  return { packetsPerSec: (packets() - before) / seconds, medianMs: median(timesMs) };
}

async function underLoad(server, clock, readers) {
  const commitIn = async (reader) => {
    reader.send(COMMITS_PER_SEC / READERS);
    return (await once(reader, 'message'))[0];
  };
  const [own, served] = [[], []];
  for (let i = 0; i < LOAD_ROUNDS; i++) {
    own.push(await watchLoad(server, () => commitAtRate(clock, COMMITS_PER_SEC)));
    served.push(
      await watchLoad(server, async () => (await Promise.all(readers.map(commitIn))).flat()),
    );
  }
  const middle = (rounds, field) => median(rounds.map((round) => round[field]));
  const packetsRow = (name, rounds) => {
    const value = middle(rounds, 'packetsPerSec');
    row(name, `${value.toFixed(0)} a s`, 'with the regular polls', { value, target: 260 });
  };
  packetsRow('packets at 10,000 commits a second', own);
  msRow('the median commit meanwhile', middle(own, 'medianMs'), '', 2.6);
  packetsRow(`packets through serve, from ${READERS} processes`, served);
  const value = median(served.map(({ medianMs }, i) => medianMs / own[i].medianMs));
  const figure = `${middle(served, 'medianMs').toFixed(2)} ms`;
  row('the median commit meanwhile', figure, `${value.toPrecision(3)} x in one process`, {
    value,
    target: 1.25,
  });
}

async function startReader(segment) {
  const reader = fork(__filename, [segment]);
  await once(reader, 'message');
  return reader;
}

async function runReader(clockboundPath) {
  const clock = Clock.open({ source: 'clockbound', clockboundPath });
  await commitMs(clock, FRESH);
  process.on('message', async (perSec) => process.send(await commitAtRate(clock, perSec)));
  process.send('ready');
}

async function main() {
  // Loading it compiles the relay, which the readers do not need.
  const { startRelay } = require('./path');

  heading('Commits with fresh timestamps, against chronyd');
  const server = await startChronyServer();
  const { path } = new FakeVMClock({ profile: 'firecracker' });
  Object.assign(process.env, { VMCLOCK_PATH: path, VMCLOCK_NTP_TRUST_OWN_CLOCK: '1' });
  const open = (port) => Clock.open({ source: 'ntp', ntp: { servers: [`127.0.0.1:${port}`] } });
  const [near, far] = [server.port, await startRelay(server.port, { roundTripUs: 2000 })].map(open);

  const dir = dirname(path);
  const args = [`${__dirname}/../dist/cli/main.js`, 'serve', '--dir', dir, '--ntp', server.name];
  const daemon = spawn(process.execPath, args, { stdio: ['ignore', 'ignore', 'inherit'] });
  process.on('exit', () => daemon.kill());
  // As in a service, the clocks have run for long enough to know the counter's rate.
  await sleep(SETTLE_MS);

  const socket = createSocket('udp4');
  socket.connect(server.port, '127.0.0.1');
  await once(socket, 'connect');
  await lone('on loopback', near, socket);
  await lone('on a 2 ms path', far, socket);
  far.close();

  const readers = await Promise.all(
    Array.from({ length: READERS }, () => startReader(`${dir}/shm1`)),
  );
  await underLoad(server, near, readers);
  for (const reader of readers) reader.disconnect();
  daemon.kill();
  await once(daemon, 'exit');
  // The relay ends only with this process.
  process.exit();
}

if (process.send) runReader(process.argv[2]);
else main();
