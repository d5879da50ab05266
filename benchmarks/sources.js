'use strict';
const { heading, measure, report } = require('./harness');
const { checkBounded, openEverySource } = require('./hosts');

async function main() {
  const { clocks, close } = await openEverySource();
  const { page, ntp, system, 'clockbound v3': v3, 'clockbound v2': v2 } = clocks;
  const results = measure({
    'hrtime.bigint()': () => process.hrtime.bigint(),
    'now(), page': () => page.now(),
    'now(), clockbound v3': () => v3.now(),
    'now(), clockbound v2': () => v2.now(),
    'now(), ntp': () => ntp.now(),
    ...(system && { 'now(), system': () => system.now() }),
  });
  checkBounded(clocks);
  await close();

  heading('The other sources');
  report(results, 'hrtime.bigint()');
  report(results, 'now(), clockbound v3', 'hrtime.bigint()', 1.3);
  report(results, 'now(), clockbound v2', 'hrtime.bigint()', 1.3);
  report(results, 'now(), ntp', 'now(), page', 1.05);
  if (system) report(results, 'now(), system', 'hrtime.bigint()', 1.3);
}

main();
