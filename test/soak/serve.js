'use strict';
// `vmclock serve` under a C client: killed and restarted, and then through many migrations and
// polls, over which its memory and descriptors have to stay flat.
const assert = require('node:assert/strict');
const { spawn } = require('node:child_process');
const { once } = require('node:events');
const fs = require('node:fs');
const { dirname } = require('node:path');
const { setTimeout: sleep } = require('node:timers/promises');
const { FakeVMClock } = require('vmclock/testing');
const { buildCReader, startCReader } = require('../serve/c-reader');
const { startNtpServer } = require('../support/ntp-server');

const COMMAND = `${__dirname}/../../dist/cli/main.js`;

function footprintOf({ pid }) {
  const status = fs.readFileSync(`/proc/${pid}/status`, 'utf8');
  return {
    anonymousKiB: Number(/^RssAnon:\s*(\d+)/m.exec(status)[1]),
    descriptors: fs.readdirSync(`/proc/${pid}/fd`).length,
    threads: Number(/^Threads:\s*(\d+)/m.exec(status)[1]),
  };
}

/** `supervise` takes each child, and fails the soak if one crashes. */
async function soakServe(rounds, supervise) {
  const fake = new FakeVMClock({ profile: 'firecracker' });
  const dir = dirname(fake.path);
  const server = await startNtpServer();
  const flags = `--layouts v3,v2,v1 --ntp ${server.name} --ntp-poll 10ms --ntp-max-drift 1000`;
  // Compiled code, a young generation that is still filling, and garbage that awaits a full
  // collection would look like a leak.
  const steady = ['--max-semi-space-size=1', '--no-opt', '--no-sparkplug'];
  const collect = ['--expose-gc', '--import', 'data:text/javascript,setInterval(gc, 1000).unref()'];
  const args = [...steady, ...collect, COMMAND, 'serve', '--dir', dir, '--path', fake.path];
  async function start() {
    const stdio = ['ignore', 'pipe', 'inherit'];
    const daemon = supervise(spawn(process.execPath, [...args, ...flags.split(' ')], { stdio }));
    await once(daemon.stdout, 'data');
    daemon.stdout.resume();
    return daemon;
  }
  const kill = (daemon, signal) => (daemon.kill(signal), once(daemon, 'exit'));
  async function migrate(times) {
    for (let i = 0; i < times; i++, await sleep(i % 40)) fake.migrate();
  }

  buildCReader();
  let daemon = await start();
  const client = startCReader(dir, fake.path);
  for (let round = 0; round < rounds / 20; round++) {
    await sleep((round * 37) % 150);
    await kill(daemon, round % 5 === 4 ? 'SIGTERM' : 'SIGKILL');
    if (round % 3 === 0) fake.migrate();
    daemon = await start();
  }

  await migrate(rounds / 2);
  const before = footprintOf(daemon);
  await migrate(rounds);
  const after = footprintOf(daemon);
  console.log(`soak: serve around ${rounds} migrations,`, before, after);
  // One descriptor or two may be a request's socket.
  assert.ok(after.descriptors <= before.descriptors + 2 && after.threads <= before.threads);
  assert.ok(after.anonymousKiB - before.anonymousKiB < 2048, 'memory grew');

  const report = await client.report();
  console.log('soak: the C client had', JSON.stringify(report));
  for (const [layout, { bounded, unbounded, wrong }] of Object.entries(report)) {
    assert.ok(bounded > 0 && unbounded > 0, 'something was never exercised');
    // With no marker, v1 relies on these migrations leaving the system clock as it was.
    assert.equal(wrong, 0, `${layout} missed the time`);
  }
  client.stop();
  await kill(daemon, 'SIGTERM');
  await server.close();
  fake.close();
}

module.exports = { soakServe };
