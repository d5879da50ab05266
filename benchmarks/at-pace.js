'use strict';
// Times one call every 5 ms, as a service makes for each request: from cold caches.
const { setTimeout: sleep } = require('node:timers/promises');
const { median, shuffled } = require('./harness');

const GAP_MS = 5;
const ROUNDS = 10;
const CALLS_IN_BLOCK = 13;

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

/** Gives `{ name: median nanoseconds in each round }`, with the stopwatch's own cost still in them. */
async function measureAtPace(calls) {
  const cases = Object.entries(calls).map(([name, call], i) => [name, timerOf(call, i), []]);
  // A service that has been up for a while has had its code optimized.
  for (const [, time] of cases) for (let i = 0; i < 50_000; i++) time();
  for (let round = 0; round < ROUNDS; round++) {
    for (const [, time, roundsNs] of shuffled(cases)) {
      const costsNs = [];
      while (costsNs.length < CALLS_IN_BLOCK) {
        await sleep(GAP_MS);
        costsNs.push(time()[0]);
      }
      roundsNs.push(median(costsNs));
    }
  }
  return Object.fromEntries(cases.map(([name, , roundsNs]) => [name, roundsNs]));
}

module.exports = { measureAtPace };
