'use strict';
// Runs at `npm install`, and builds the addon unless a prebuilt one works here.
const { spawnSync } = require('node:child_process');
const path = require('node:path');

function prebuiltFits() {
  // musl's loader may accept a glibc binary, and then misbehave.
  if (!process.report.getReport().header.glibcVersionRuntime) return false;
  const file = path.join(__dirname, `../prebuilds/linux-${process.arch}/vmclock.node`);
  // In a process of its own, since a binary that does not fit can crash.
  return spawnSync(process.execPath, ['-e', 'require(process.argv[1])', file]).status === 0;
}

if (process.platform === 'linux' && !prebuiltFits()) {
  // The package manager puts its own node-gyp on the PATH.
  const { status } = spawnSync('node-gyp', ['rebuild', '--jobs', 'max'], { stdio: 'inherit' });
  if (status !== 0) {
    console.error(
      'vmclock: no prebuilt addon fits this system, and building one failed. It needs Linux on ' +
        'x64 or arm64, with g++, make and python3. Install those and try again.',
    );
    process.exitCode = 1;
  }
}
