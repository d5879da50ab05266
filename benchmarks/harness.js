'use strict';
// Times calls against each other. Rounds are interleaved and each ratio is taken within a round, so
// that a change in the machine's speed falls on both sides alike.

const ROUNDS = 31;
const ROUND_MS = 12;

const median = (values) => percentile(values, 0.5);

function percentile(values, fraction) {
  const sorted = Float64Array.from(values).sort();
  return sorted[Math.min(sorted.length - 1, Math.floor(sorted.length * fraction))];
}

let loopCount = 0;

/** A loop of its own for each call, so that no call site is shared. Every result is stored. */
function compileLoop(call) {
  const source = `// loop ${loopCount++}: V8 shares what it learns between identical sources
    const results = new Array(256).fill(call());
    return (count) => {
      const start = performance.now();
      for (let i = 0; i < count; i++) results[i & 255] = call();
      return ((performance.now() - start) * 1e6) / count;
    };`;
  return new Function('call', source)(call);
}

/** Takes `{ name: call }` and gives `{ name: nanoseconds for one call, in each round }`. */
function measure(calls, beforeEach = () => {}) {
  const cases = Object.entries(calls).map(([name, call]) => {
    const loop = compileLoop(call);
    beforeEach(name);
    for (let i = 0; i < 200; i++) loop(500);
    return { name, loop, count: Math.ceil((ROUND_MS * 1e6) / loop(100_000)), roundsNs: [] };
  });
  for (let round = 0; round < ROUNDS; round++) {
    for (const { name, loop, count, roundsNs } of cases) {
      beforeEach(name);
      roundsNs.push(loop(count));
    }
  }
  return Object.fromEntries(cases.map(({ name, roundsNs }) => [name, roundsNs]));
}

/** What one call allocates once it is optimized. The median leaves out batches with a collection. */
function allocatedBytes(call) {
  const BATCH = 2000;
  const loop = compileLoop(call);
  const batches = Array.from({ length: 1001 }, () => {
    const before = process.memoryUsage().heapUsed;
    loop(BATCH);
    return process.memoryUsage().heapUsed - before;
  });
  return Math.round(median(batches) / BATCH);
}

function heading(title) {
  console.log(`\n${title}`);
}

/** Prints one line: a figure, a remark, and with `target` whether `value` stays within it. */
function row(name, figure, remark = '', { value, target } = {}) {
  const verdict =
    target === undefined ? '' : `at most ${target}: ${value <= target ? 'met' : 'MISSED'}`;
  console.log(
    `  ${name.padEnd(44)}${figure.padStart(11)}  ${remark.padEnd(36)}${verdict}`.trimEnd(),
  );
}

/** Prints a result of `measure`, as a ratio to another if `baseline` names one. */
function report(results, name, baseline, target) {
  const figure = `${median(results[name]).toFixed(1)} ns`;
  if (baseline === undefined) return row(name, figure);
  const value = median(results[name].map((ns, round) => ns / results[baseline][round]));
  row(name, figure, `${value.toPrecision(3)} x ${baseline}`, { value, target });
}

module.exports = { allocatedBytes, heading, measure, median, percentile, report, row };
