'use strict';
// The ntp source's half-width beside the bound of a chronyd that polls the same server as often,
// over the same path, and allows for the same wander.
const { execFileSync, spawn } = require('node:child_process');
const { once } = require('node:events');
const { setTimeout: sleep } = require('node:timers/promises');
const { Clock, Interval } = require('vmclock');
const { FakeVMClock } = require('vmclock/testing');
const { chronysErrorUs, startChrony, startChronyServer } = require('../test/support/chrony');
const { heading, median, row } = require('./harness');

const SETTLE_MS = 240_000;
const WATCH_MS = 60_000;
const PATHS = [
  { name: 'loopback', target: 0.6 },
  { name: '0.2 ms', roundTripUs: 200, target: 1 },
  { name: '2 ms', roundTripUs: 2000, target: 1 },
  { name: '30 ms', roundTripUs: 30_000, target: 1 },
];

const fake = new FakeVMClock({ profile: 'firecracker' });
const RELAY = `${fake.path}.relay`;

async function openPath(server, path) {
  let { port } = server;
  if (path.roundTripUs) {
    const relay = spawn(RELAY, [port, path.roundTripUs]);
    port = Number(await once(relay.stdout, 'data'));
  }
  const ntp = { servers: [`127.0.0.1:${port}`] };
  const following = `server 127.0.0.1 port ${port} iburst minpoll 0 maxpoll 0`;
  return {
    ...path,
    clock: Clock.open({ source: 'ntp', path: fake.path, ntp }),
    follower: await startChrony('port 0', 'maxclockerror 15', following),
    oursUs: [],
    chronysUs: [],
  };
}

async function main() {
  heading('The ntp source beside chronyd, both polling each second');
  execFileSync('g++', ['-std=c++17', '-O2', `${__dirname}/relay.cc`, '-o', RELAY]);
  const server = await startChronyServer();
  const paths = await Promise.all(PATHS.map((path) => openPath(server, path)));
  await sleep(SETTLE_MS);

  for (const startMs = performance.now(); performance.now() - startMs < WATCH_MS;) {
    for (const { clock, follower, oursUs, chronysUs } of paths) {
      // At a pace that keeps in step with no poll.
      await sleep(20 + 40 * Math.random());
      oursUs.push(Number(Interval.errorNs(clock.now())) / 1000);
      chronysUs.push(chronysErrorUs(follower));
    }
  }

  for (const { name, target, roundTripUs, oursUs, chronysUs } of paths) {
    const [ours, chronys, widest] = [median(oursUs), median(chronysUs), Math.max(...oursUs)];
    const value = ours / chronys;
    row(
      `${name}: median half-width`,
      `${ours.toFixed(1)} us`,
      `${value.toFixed(3)} x chrony's ${chronys.toFixed(1)} us`,
      { value, target },
    );
    row(
      `${name}: the widest`,
      `${widest.toFixed(1)} us`,
      `${(widest / ours).toFixed(2)} x the median`,
      roundTripUs && { value: widest / ours, target: 2 },
    );
  }
  process.exit();
}

main();
