'use strict';
// A path to an NTP server, with the ntp source and a chronyd at its near end. Both poll each second
// and allow for the same wander.
const { spawn } = require('node:child_process');
const { once } = require('node:events');
const { setTimeout: sleep } = require('node:timers/promises');
const { Clock, Interval } = require('vmclock');
const { FakeVMClock } = require('vmclock/testing');
const { chronysErrorUs, startChrony } = require('../test/support/chrony');
const { build } = require('./native');

const SETTLE_MS = 240_000;

const fake = new FakeVMClock({ profile: 'firecracker' });
/** With `samePort`. Otherwise the relay is on 127.0.0.1. */
const RELAY_ADDRESS = '127.0.0.2';
const RELAY = build('relay');

/** Gives the port of a relay to `port`. relay.cc says what the numbers mean. */
async function startRelay(
  port,
  { roundTripUs, lostPercent = 0, latePercent = 0, samePort = false },
) {
  const relay = spawn(RELAY, [port, roundTripUs, lostPercent, latePercent, Number(samePort)]);
  return Number(await once(relay.stdout, 'data'));
}

async function openPath(server, path) {
  const port = path.roundTripUs ? await startRelay(server.port, path) : server.port;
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

/** Lets the paths settle, and then gives each with samples of the two half-widths. */
async function samplePaths(server, descriptions, watchMs) {
  const paths = await Promise.all(descriptions.map((path) => openPath(server, path)));
  await sleep(SETTLE_MS);
  for (const startMs = performance.now(); performance.now() - startMs < watchMs;) {
    for (const { clock, follower, oursUs, chronysUs } of paths) {
      // At a pace that keeps in step with no poll.
      await sleep(20 + 40 * Math.random());
      oursUs.push(Number(Interval.errorNs(clock.now())) / 1000);
      chronysUs.push(chronysErrorUs(follower));
    }
  }
  return paths;
}

module.exports = { RELAY_ADDRESS, samplePaths, startRelay };
