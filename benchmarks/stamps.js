'use strict';
// What the safe way costs: a timestamp, a signal, and a commit to a real PostgreSQL with its wait.
const { setTimeout: sleep } = require('node:timers/promises');
const pg = require('pg');
const { Clock, Interval, Timestamp } = require('vmclock');
const { FakeVMClock } = require('vmclock/testing');
const { startPostgres } = require('../test/postgres/server');
const { startChronyServer } = require('../test/support/chrony');
const { heading, median, row } = require('./harness');

const SETTLE_MS = 20_000;

/** Takes `{ name: round }`, and gives what each round returned. Each goes first in turn. */
async function interleave(count, rounds) {
  const names = Object.keys(rounds);
  const results = Object.fromEntries(names.map((name) => [name, []]));
  for (let i = 0; i < count; i++) {
    for (const name of names) results[name].push(await rounds[name]());
    names.push(names.shift());
  }
  return results;
}

function ratioRow(name, figure, ours, baseline, baselineName, target) {
  const value = median(ours.map((each, round) => each / baseline[round]));
  row(name, figure, `${value.toPrecision(3)} x ${baselineName}`, { value, target });
}

/** A loop of its own for each call, so that no call site is shared. Gives nanoseconds a call. */
function awaitingLoop(name, call) {
  const source = `// ${name}
    return async () => {
      const startMs = performance.now();
      for (let i = 0; i < 50_000; i++) await call();
      return ((performance.now() - startMs) * 1e6) / 50_000;
    };`;
  return new Function('call', source)(call);
}

async function stamps(open) {
  // A clock each, since rounding up this often runs the sequence ahead of the time.
  const [clock, rounding] = [open(), open()];
  const options = { maxErrorNs: 50e6, resolutionNs: 1000 };
  const { baseline, plain, withOptions } = await interleave(41, {
    baseline: awaitingLoop('baseline', async () => clock.timestamp()),
    plain: awaitingLoop('plain', () => clock.nextTimestamp()),
    withOptions: awaitingLoop('with options', () => rounding.nextTimestamp(options)),
  });
  const stampRow = (name, ours, target) =>
    ratioRow(name, `${median(ours).toFixed(1)} ns`, ours, baseline, 'an async timestamp()', target);
  stampRow('await nextTimestamp()', plain, 1.5);
  stampRow('the same with maxErrorNs and resolutionNs', withOptions);
}

async function signals(clock) {
  const round = (count) => () => {
    globalThis.gc();
    const farNs = clock.now().latest + 3600_000_000_000n;
    const startMs = performance.now();
    // All are pending at once, in no order.
    const controllers = Array.from({ length: count }, (_, i) => {
      const controller = new AbortController();
      clock.signalBefore(farNs + BigInt((i * 7919) % count), { signal: controller.signal });
      return controller;
    });
    for (const controller of controllers) controller.abort('done');
    return performance.now() - startMs;
  };
  const { few, many } = await interleave(5, { few: round(10_000), many: round(100_000) });
  const figure = `${median(many).toFixed(0)} ms`;
  ratioRow('making and letting go of 100,000 signals', figure, many, few, '10,000', 12);
}

async function commits() {
  const [postgres, chrony] = [await startPostgres(['bench']), await startChronyServer()];
  const clock = Clock.open({ source: 'ntp', ntp: { servers: [`127.0.0.1:${chrony.port}`] } });
  const db = new pg.Client(postgres.urls[0]);
  await db.connect();
  await db.query('CREATE TABLE events (stamp timestamptz)');
  // As in a service, the clock has run for long enough to know the counter's rate.
  await sleep(SETTLE_MS);
  await clock.waitForSync({ maxErrorNs: 1e6 });

  const insert = (text) => db.query('INSERT INTO events VALUES ($1)', [text]);
  const commit = (write) => async () => {
    const startMs = performance.now();
    await db.query('BEGIN');
    await write();
    await db.query('COMMIT');
    return (performance.now() - startMs) * 1000;
  };
  const rounds = {
    baseline: commit(() => insert(new Date(Date.now()).toISOString())),
    ours: commit(async () => {
      const stamp = await clock.nextTimestamp({ resolutionNs: 1000 });
      await insert(Timestamp.toISO(stamp));
      await clock.waitUntilPast(stamp);
    }),
  };
  for (const [name, setting, target] of [
    ['a commit with its wait, on ntp', 'on', 1.25],
    ['the same with synchronous_commit off', 'off'],
  ]) {
    await db.query(`SET synchronous_commit = ${setting}`);
    const { ours, baseline } = await interleave(2000, rounds);
    ratioRow(name, `${median(ours).toFixed(0)} us`, ours, baseline, 'with Date.now()', target);
  }
  row("the clock's error meanwhile", `${Number(Interval.errorNs(clock.now())) / 1000} us`);
  clock.close();
  chrony.stop();
  await db.end();
  await postgres.stop();
}

async function main() {
  heading('Stamps, signals and commits');
  const { path } = new FakeVMClock();
  const open = () => Clock.open({ source: 'vmclock', path });
  await stamps(open);
  await signals(open());
  await commits();
}

main();
