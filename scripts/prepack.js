'use strict';
// Runs before `npm pack` and `npm publish`. A release needs all four addons. A plain pack settles for
// one that runs on this machine.
const { execSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const { buildLocally } = require('./local-build');
const { prebuild } = require('./prebuild');

const ROOT = path.join(__dirname, '..');
const clear = () => fs.rmSync(`${ROOT}/prebuilds`, { recursive: true, force: true });

if (!fs.existsSync(`${ROOT}/node_modules`)) {
  execSync('npm ci --ignore-scripts --include=dev --dry-run=false', {
    cwd: ROOT,
    stdio: ['ignore', 'ignore', 'inherit'],
  });
}

try {
  clear();
  prebuild();
} catch (error) {
  clear();
  const cause = `the four addons cannot be built (${error.message.split('\n')[0].slice(0, 200)})`;
  if (process.env.npm_command === 'publish') {
    console.error(`vmclock: cannot publish, as ${cause}. Put a zig on the PATH.`);
    process.exit(1);
  }
  console.error(`vmclock: ${cause}, so this package will be for machines like this one alone.`);
  buildLocally();
}
