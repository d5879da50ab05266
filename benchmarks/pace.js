'use strict';
// One read every 5 ms, as a service makes for each request: from cold caches.
const { setTimeout: sleep } = require('node:timers/promises');
const { readCounter } = require('vmclock');
const { nothing } = require('../dist/addon').addon();
const { heading, median, percentile, row } = require('./harness');
const { checkBounded, openEverySource } = require('./hosts');

const GAP_MS = 5;
const ROUNDS = 5;
const CALLS_IN_ROUND = 200;

/** A function of its own for each call. The stopwatch is read once before, to warm it. */
function timerOf(call, index) {
  const source = `// ${index}
    return () => {
      now();
      const start = now();
      const result = call();
      const end = now();
      return [Number(end - start), result];
    };`;
  return new Function('call', 'now', source)(call, process.hrtime.bigint);
}

/** Gives `{ name: nanoseconds for each call }`, with the stopwatch's own cost still in them. */
async function measureAtPace(calls) {
  const cases = Object.entries(calls).map(([name, call], i) => [name, timerOf(call, i), []]);
  // A service that has been up for a while has had its code optimized.
  for (const [, time] of cases) for (let i = 0; i < 50_000; i++) time();
  for (let round = 0; round < ROUNDS; round++) {
    for (const [, time, costsNs] of cases) {
      for (let i = 0; i < CALLS_IN_ROUND; i++) {
        await sleep(GAP_MS);
        costsNs.push(time()[0]);
      }
    }
  }
  return Object.fromEntries(cases.map(([name, , costsNs]) => [name, costsNs]));
}

const intervalOf = (counter) => ({ earliest: counter, latest: counter + 1n, status: '' });

async function main() {
  const { clocks, close } = await openEverySource();
  const reads = Object.entries(clocks).map(([name, clock]) => [name, () => clock.now()]);
  const costs = await measureAtPace({
    'the stopwatch alone': () => 0,
    'empty N-API call': () => nothing(),
    'readCounter()': () => readCounter(),
    'the floor: that, and an interval': () => intervalOf(readCounter()),
    'Date.now()': () => Date.now(),
    ...Object.fromEntries(reads),
  });
  checkBounded(clocks);
  await close();

  const report = (label, name, statistic, target) => {
    const value = statistic(costs[name]) / statistic(costs['Date.now()']);
    row(label, `${statistic(costs[name])} ns`, `${value.toPrecision(3)} x Date.now()`, {
      value,
      target,
    });
  };
  heading('One call every 5 ms');
  for (const name of Object.keys(costs).slice(0, 5)) report(`${name}, median`, name, median);
  for (const name of Object.keys(clocks)) {
    report(`now(), ${name}, median`, name, median, name === 'system' ? 2 : 1.2);
  }
  report('now(), page, p95', 'page', (costsNs) => percentile(costsNs, 0.95), 3);
}

main();
