'use strict';
// Repeats a measurement in several processes. Where V8 and the loader happen to put code and data
// moves a ratio by as much as a tenth, and no number of rounds in one process averages that out.
const { execFile } = require('node:child_process');
const { promisify } = require('node:util');
const { median, ratioOf, row } = require('./harness');

const ROLE = 'measure';

/**
 * The whole of a benchmark file. `setUp` makes what the processes share, and gives `envs`, one for
 * each kind of process, and perhaps a `close`. `measureHere` gives `{ name: nanoseconds in each round }` for one process, and
 * `print` takes a list of those.
 */
async function inProcesses(count, { setUp, measureHere, print }) {
  if (process.argv[2] === ROLE) return console.log(JSON.stringify(await measureHere()));
  const { envs, close } = await setUp();
  const runs = [];
  try {
    const args = [...process.execArgv, process.argv[1], ROLE];
    // One at a time, and without blocking, so that the fakes here go on updating.
    for (const env of Array(count).fill(envs).flat()) {
      const options = { env: { ...process.env, ...env } };
      runs.push(JSON.parse((await promisify(execFile)(process.execPath, args, options)).stdout));
    }
  } finally {
    await close?.();
  }
  print(runs);
}

/** Prints the median of the processes' figures, and of their ratios with the lowest and highest. */
function reportRuns(allRuns, name, baseline, target) {
  const runs = allRuns.filter((run) => name in run && (baseline ?? name) in run);
  const figure = `${median(runs.map((run) => median(run[name]))).toFixed(1)} ns`;
  if (baseline === undefined) return row(name, figure);
  const ratios = runs.map((run) => ratioOf(run, name, baseline));
  const value = median(ratios);
  const [middle, lowest, highest] = [value, Math.min(...ratios), Math.max(...ratios)].map((ratio) =>
    ratio.toFixed(2),
  );
  row(name, figure, `${middle} (${lowest} to ${highest}) x ${baseline}`, { value, target });
}

module.exports = { inProcesses, reportRuns };
