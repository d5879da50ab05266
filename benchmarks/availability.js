'use strict';
// Whether the bound stays, and stays narrow, when packets are lost and programs restart.
const { execFile } = require('node:child_process');
const { promisify } = require('node:util');
const { startChronyServer } = require('../test/support/chrony');
const { heading, median, percentile, row } = require('./harness');
const { build } = require('./native');
const { samplePaths } = require('./path');

const WATCH_MS = 240_000;
const LOSSY_PATH = { roundTripUs: 200, lostPercent: 1, latePercent: 5 };

async function simulatedWeek() {
  heading('A simulated week of restarts, outages, poor replies and possible leap seconds');
  const program = build('week', /^(?!serve|sync)/);
  const play = async (...args) => JSON.parse((await promisify(execFile)(program, args)).stdout);
  const [alone, served] = await Promise.all([play(), play('serve')]);
  for (const [name, week] of Object.entries({ 'a process': alone, 'through serve': served })) {
    const none = (what, figure, value) => row(`${name}: ${what}`, figure, '', { value, target: 0 });
    none('time with no bound', `${week.unboundedMs} ms`, week.unboundedMs);
    none('leases of an hour lost', `${week.leasesLost} of ${week.leases}`, week.leasesLost);
    none('false readings', String(week.falseReadings), week.falseReadings);
  }
}

async function lossyPath() {
  heading('A 0.2 ms path that loses 1% of packets and holds up 5% of replies by 20 to 100 ms');
  const [path] = await samplePaths(await startChronyServer(), [LOSSY_PATH], WATCH_MS);
  const [usualUs, p99Us] = [median(path.oursUs), percentile(path.oursUs, 0.99)];
  const p99Row = (baseline, baselineUs, target) => {
    const value = p99Us / baselineUs;
    const remark = `${value.toFixed(2)} x ${baseline}, ${baselineUs.toFixed(1)} us`;
    row('p99 half-width', `${p99Us.toFixed(1)} us`, remark, { value, target });
  };
  p99Row('the median', usualUs, 2);
  p99Row("chrony's p99", percentile(path.chronysUs, 0.99), 1.25);
}

async function main() {
  await simulatedWeek();
  await lossyPath();
  process.exit();
}

main();
