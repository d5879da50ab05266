'use strict';
const { readCounter } = require('vmclock');
const { nothing } = require('../dist/addon').addon();
const { measureAtPace, reportAtPace } = require('./at-pace');
const { heading } = require('./harness');
const { checkBounded, openEverySource } = require('./hosts');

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

  heading('One call every 5 ms');
  for (const name of Object.keys(costs).slice(0, 5))
    reportAtPace(costs, `${name}, median`, name, 0.5);
  for (const name of Object.keys(clocks)) {
    reportAtPace(costs, `now(), ${name}, median`, name, 0.5, name === 'system' ? 2 : 1.2);
  }
  reportAtPace(costs, 'now(), page, p95', 'page', 0.95, 3);
}

main();
