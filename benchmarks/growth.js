'use strict';
// How the cost of waits grows with their number.
const { setImmediate: turn } = require('node:timers/promises');
const { Clock } = require('vmclock');
const { IntervalNotifier, Mutex } = require('vmclock/sync');
const { FakeVMClock } = require('vmclock/testing');
const { heading, median, row } = require('./harness');

const ROUNDS = 7;
const FAR_NS = 2n ** 62n;
const HOUR_NS = 3_600_000_000_000;

const fake = new FakeVMClock();
const open = () => Clock.open({ source: 'vmclock', path: fake.path });
const many = (count, make) => Array.from({ length: count }, (_, i) => make(i));

/** The time that this thread is busy for, so that sleeping does not count. */
async function busyMs(work) {
  global.gc();
  await turn();
  const before = performance.eventLoopUtilization();
  await work();
  return performance.eventLoopUtilization(before).active;
}

/** Shuffled over an hour, all of which then passes at once. */
async function commitWaits(count) {
  fake.setOffsetNs(0);
  const clock = open();
  const firstNs = clock.timestamp() + 60_000_000_000n;
  const targets = many(count, (i) => firstNs + BigInt(((i * 7919) % count) * (HOUR_NS / count)));
  return busyMs(() => {
    const waits = targets.map((targetNs) => clock.waitUntilPast(targetNs));
    fake.setOffsetNs(2 * HOUR_NS);
    return Promise.all(waits);
  });
}

async function timeoutsBeside(count) {
  const clock = open();
  many(count, () => clock.waitUntilPast(FAR_NS).catch(() => {}));
  const ms = await busyMs(async () => {
    for (let i = 0; i < 200; i++)
      await clock.waitUntilPast(FAR_NS, { timeoutMs: 1 }).catch(() => {});
  });
  clock.close();
  return ms;
}

function invalidations(count) {
  const notifier = new IntervalNotifier();
  many(count, (i) => notifier.subscribe(i * 10, i * 10 + 10, () => {}));
  return busyMs(() =>
    Promise.all(many(count, (i) => notifier.invalidate(i * 10, i * 10 + 5, turn))),
  );
}

function lockWaiters(count) {
  const mutex = new Mutex();
  return busyMs(async () => {
    await mutex.lockAsync();
    const waiters = many(count, () => mutex.withLockAsync(() => {}));
    mutex.unlock();
    await Promise.all(waiters);
  });
}

/** The same number of promises with nothing of ours, to show what the collector adds. */
function barePromises(count) {
  return busyMs(() => Promise.all(many(count, async () => await turn())));
}

async function compare(name, costMs, few, more) {
  await costMs(few);
  const rounds = [];
  for (let i = 0; i < ROUNDS; i++) rounds.push([await costMs(few), await costMs(more)]);
  const ratio = median(rounds.map(([fewMs, moreMs]) => moreMs / fewMs));
  const figure = `${median(rounds.map(([, moreMs]) => moreMs)).toFixed(0)} ms`;
  row(
    name.replace('N', more.toLocaleString('en')),
    figure,
    `${ratio.toPrecision(3)} x ${few.toLocaleString('en')}`,
  );
}

async function main() {
  heading('Growth');
  await compare('N bare promises', barePromises, 20_000, 200_000);
  await compare('N commit-waits', commitWaits, 20_000, 200_000);
  await compare('200 timeouts beside N idle waits', timeoutsBeside, 1000, 100_000);
  await compare('N invalidations at once', invalidations, 5000, 50_000);
  await compare('N waiters for one lock', lockWaiters, 5000, 50_000);
}

main();
