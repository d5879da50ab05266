'use strict';
// Runs every benchmark, or those named: npm run bench -- clock sync
const { execFileSync } = require('node:child_process');
const os = require('node:os');

const ALL = [
  'clock',
  'device',
  'core',
  'sources',
  'pace',
  'start',
  'runtimes',
  'contention',
  'ntp',
  'nts',
  'paths',
  'availability',
  'serve',
  'waits',
  'growth',
  'ids',
  'stamps',
  'fresh',
  'sync',
];

const chosen = process.argv.slice(2);
const stray = chosen.find((name) => !ALL.includes(name));
if (stray !== undefined) {
  console.error(`There is no benchmark ${JSON.stringify(stray)}. Choose from: ${ALL.join(', ')}`);
  process.exit(2);
}

console.log(`Node ${process.version}, ${os.availableParallelism()} x ${os.cpus()[0]?.model}`);
for (const name of chosen.length > 0 ? chosen : ALL) {
  // A process each, so that what the JIT learns in one does not colour the next.
  const file = require.resolve(`./${name}.js`);
  execFileSync(process.execPath, ['--expose-gc', file], { stdio: 'inherit' });
}
