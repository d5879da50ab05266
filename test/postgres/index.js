'use strict';
// Runs the two PostgreSQL examples on three hosts whose clocks disagree, through migrations, and
// counts what went wrong: with vmclock, and with two ways that the same checker has to catch.
const assert = require('node:assert/strict');
const { execFile, fork } = require('node:child_process');
const { EventEmitter, once } = require('node:events');
const path = require('node:path');
const { setTimeout: sleep } = require('node:timers/promises');
const { promisify } = require('node:util');
const { FakeVMClock } = require('vmclock/testing');
const { check } = require('./checker');
const { startPostgres } = require('./server');

const OFFSETS_MS = [-20, 0, 20];
const MAX_ERROR_NS = 21e6;
const STEADY_MS = 2000;
const OUTAGE_MS = 1000;
/** A query that waits for the migration to end waits for ever, as that waits for the query. */
const STALLED_MS = 15_000;

const WAYS = [
  { way: 'vmclock', title: 'vmclock', migrations: 6 },
  { way: 'date', title: 'Date.now()', migrations: 6 },
  { way: 'late', title: 'wait after COMMIT', migrations: 2 },
];

/** A process, and the page and ClockBound daemon of the VM that it is on. */
function startHost(way, urls) {
  const fake = new FakeVMClock({ clockbound: true, maxErrorNs: MAX_ERROR_NS });
  const child = fork(path.join(__dirname, 'host.mjs'), [way, ...urls], {
    env: { ...process.env, ...fake.env },
    serialization: 'advanced',
  });
  const replies = new EventEmitter();
  child.on('message', ({ id, result }) => replies.emit(id, result));
  child.on('exit', (code) => assert.equal(code, 0, 'a host has crashed'));
  let lastId = 0;
  const ask = async (name, argument) => {
    const id = String(++lastId);
    child.send({ id, name, argument });
    return (await once(replies, id))[0];
  };
  return {
    fake,
    ask,
    setOffset: (offsetMs) => (fake.setOffsetNs(offsetMs * 1e6), ask('setOffset', offsetMs)),
    close: () => (child.disconnect(), fake.close()),
  };
}

/** Gives whether other work stalled while `host` had no bound. */
async function migrate(host, offsetMs, bystander) {
  host.fake.migrate();
  await host.setOffset(offsetMs);
  const outage = sleep(OUTAGE_MS);
  // By now each of the host's clients is in a write, waiting for the bound.
  await sleep(OUTAGE_MS / 2);
  const others = Promise.all([host.ask('queryEveryPool'), bystander.ask('writeEveryKey')]);
  const stalled = await Promise.race([
    others.then(() => false),
    sleep(STALLED_MS, true, { ref: false }),
  ]);
  await outage;
  host.fake.resynchronize();
  await others;
  return stalled;
}

async function run({ way, migrations }, urls) {
  const hosts = OFFSETS_MS.map(() => startHost(way, urls));
  await hosts[0].ask('prepare');
  await Promise.all(hosts.map((host, i) => host.setOffset(OFFSETS_MS[i])));
  await Promise.all(hosts.map((host) => host.ask('start')));
  let stalls = 0;
  for (let i = 0; i < migrations; i++) {
    await sleep(STEADY_MS);
    // Each host in turn lands on hardware whose clock is off by another of the offsets.
    const offsetMs = OFFSETS_MS[(i + 1 + Math.floor(i / 3)) % 3];
    if (await migrate(hosts[i % 3], offsetMs, hosts[(i + 1) % 3])) stalls++;
  }
  await sleep(STEADY_MS);
  const histories = await Promise.all(hosts.map((host) => host.ask('stop')));
  for (const host of hosts) host.close();
  return { migrations, stalls, ...check(histories) };
}

async function runDemos(urls) {
  const fake = new FakeVMClock();
  const demo = async (name) => {
    const file = path.join(__dirname, `../../examples/postgres-${name}.mjs`);
    const env = { ...process.env, ...fake.env };
    return (await promisify(execFile)(process.execPath, [file, ...urls], { env })).stdout;
  };
  assert.match(await demo('store'), /^\S+Z order\n\S+Z payment\n\S+Z receipt\n$/);
  assert.match(await demo('lease'), /^leader 1 wrote report 1\n/);
  fake.close();
}

function print(results) {
  const line = (name, cellOf) =>
    console.log(
      name.padEnd(42) + results.map((each, i) => `${cellOf(each, i)}`.padStart(19)).join(''),
    );
  line('', (_, i) => WAYS[i].title);
  line('migrations', (each) => each.migrations);
  line('writes', (each) => each.writes);
  line('  out of order after an acknowledgement', (each) => each.afterAcknowledgement);
  line('  out of order after a read', (each) => each.afterRead);
  line('reads that missed an earlier write', (each) => each.staleReads);
  line('terms of a leader', (each) => each.terms);
  line('  that overlap an earlier one', (each) => each.overlaps);
  line('failed requests', (each) => each.failures.length);
  line('migrations that stalled other queries', (each) => each.stalls);
}

async function main() {
  setTimeout(() => assert.fail('the test has run for 5 minutes'), 300_000).unref();
  const postgres = await startPostgres(['shard0', 'shard1'], ['fsync=off']);
  await runDemos(postgres.urls);
  await (await import('./mishaps.mjs')).checkMishaps(postgres.urls[0]);
  const results = [];
  for (const way of WAYS) results.push(await run(way, postgres.urls));
  await postgres.stop();
  print(results);

  const [ours, date, late] = results;
  const { migrations, writes, terms, renewedTerms, ...faults } = ours;
  assert.deepEqual(faults, {
    stalls: 0,
    afterAcknowledgement: 0,
    afterRead: 0,
    staleReads: 0,
    alteredStamps: 0,
    overlaps: 0,
    sharedTokens: 0,
    failures: [],
  });
  assert(writes > 32 * migrations && terms > migrations, 'too little was done to prove anything');
  assert(renewedTerms > 0, 'no lease was renewed');
  for (const fault of ['afterAcknowledgement', 'afterRead', 'overlaps']) {
    assert(date[fault] > 0, `with Date.now(), the checker found no ${fault}`);
  }
  assert(late.afterRead > 0, 'the checker missed the wait that comes after COMMIT');
}

main();
