'use strict';
// Times calls against each other. In each round every call gets one block, in a shuffled order, and
// each ratio is taken within a round, so that a change in the machine's speed falls on all alike.

const ROUNDS = 41;
const BLOCK_MS = 6;

const median = (values) => percentile(values, 0.5);

function percentile(values, fraction) {
  const sorted = Float64Array.from(values).sort();
  return sorted[Math.min(sorted.length - 1, Math.floor(sorted.length * fraction))];
}

function shuffled(items) {
  const keyed = items.map((item) => [Math.random(), item]);
  return keyed.sort(([a], [b]) => a - b).map(([, item]) => item);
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
    return { name, loop, count: Math.ceil((BLOCK_MS * 1e6) / loop(100_000)), roundsNs: [] };
  });
  for (let round = 0; round < ROUNDS; round++) {
    for (const { name, loop, count, roundsNs } of shuffled(cases)) {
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
    `  ${name.padEnd(44)}${figure.padStart(11)}  ${remark.padEnd(48)}${verdict}`.trimEnd(),
  );
}

const ratioOf = (results, name, baseline) =>
  median(results[name].map((ns, round) => ns / results[baseline][round]));

/** Prints a result of `measure`, as a ratio to another if `baseline` names one. */
function report(results, name, baseline, target) {
  const figure = `${median(results[name]).toFixed(1)} ns`;
  if (baseline === undefined) return row(name, figure);
  const value = ratioOf(results, name, baseline);
  row(name, figure, `${value.toPrecision(3)} x ${baseline}`, { value, target });
}

module.exports = {
  allocatedBytes,
  heading,
  measure,
  median,
  percentile,
  ratioOf,
  report,
  row,
  shuffled,
};
