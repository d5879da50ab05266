'use strict';
// Times one call every 5 ms, as a service makes for each request: from cold caches.
const { setTimeout: sleep } = require('node:timers/promises');
const { percentile, row } = require('./harness');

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

/** Prints one percentile of a result of `measureAtPace`, as a ratio to the same of Date.now(). */
function reportAtPace(costs, label, name, fraction, target) {
  const [ns, baselineNs] = [name, 'Date.now()'].map((key) => percentile(costs[key], fraction));
  const value = ns / baselineNs;
  row(label, `${ns} ns`, `${value.toPrecision(3)} x Date.now()`, { value, target });
}

module.exports = { measureAtPace, reportAtPace };
