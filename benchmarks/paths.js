'use strict';
// The ntp source's half-width beside the bound of a chronyd that polls the same server as often,
// over the same path, and allows for the same wander.
const { startChronyServer } = require('../test/support/chrony');
const { heading, median, row } = require('./harness');
const { samplePaths } = require('./path');

const WATCH_MS = 60_000;
const PATHS = [
  { name: 'loopback' },
  { name: '0.2 ms', roundTripUs: 200, target: 1 },
  { name: '2 ms', roundTripUs: 2000, target: 1 },
  { name: '30 ms', roundTripUs: 30_000, target: 1 },
];

async function main() {
  heading('The ntp source beside chronyd, both polling each second');
  const paths = await samplePaths(await startChronyServer(), PATHS, WATCH_MS);
  for (const { name, target, roundTripUs, oursUs, chronysUs } of paths) {
    const [ours, chronys, widest] = [median(oursUs), median(chronysUs), Math.max(...oursUs)];
    const value = ours / chronys;
    row(
      `${name}: median half-width`,
      `${ours.toFixed(1)} us`,
      `${value.toFixed(3)} x chrony's ${chronys.toFixed(1)} us`,
      { value, target },
    );
    row(
      `${name}: the widest`,
      `${widest.toFixed(1)} us`,
      `${(widest / ours).toFixed(2)} x the median`,
      roundTripUs && { value: widest / ours, target: 2 },
    );
  }
  process.exit();
}

main();
