'use strict';
// Builds the addon with this machine's own compiler, as the one prebuilt addon of a package.
//
// npm runs this as `preprepare`: at `npm ci` in a clone, and at an install from a git URL. pnpm and
// npm 12 refuse a package with an install script, and npm 12 warns of a tarball with a `prepare`.
const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');

const ROOT = path.join(__dirname, '..');

function buildLocally() {
  if (process.platform !== 'linux') return;
  const gyp = [require.resolve('node-gyp/bin/node-gyp.js'), 'configure', 'build'];
  try {
    execFileSync(process.execPath, [...gyp, '--jobs=max', '--loglevel=warn'], {
      cwd: ROOT,
      // Standard output is npm's, for the tarball's name.
      stdio: ['ignore', 'ignore', 'inherit'],
    });
  } catch {
    console.error(
      'vmclock: building the addon failed. It needs Linux on x64 or arm64, with g++, make and python3.',
    );
    process.exit(1);
  }
  const libc = process.report.getReport().header.glibcVersionRuntime ? '' : '-musl';
  fs.cpSync(
    `${ROOT}/build/Release/vmclock.node`,
    `${ROOT}/prebuilds/linux-${process.arch}${libc}/vmclock.node`,
  );
}

if (require.main === module) buildLocally();
module.exports = { buildLocally };
