'use strict';
// Runs before `npm pack` and `npm publish`. It builds both addons afresh and fails unless both will
// load on Amazon Linux 2023, so no release can lack one.
const { execFileSync, spawnSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');

const ROOT = path.join(__dirname, '..');
const TARGETS = {
  x64: { triple: 'x86_64-linux-gnu', machine: 'X86-64' },
  arm64: { triple: 'aarch64-linux-gnu', machine: 'AArch64' },
};
const NEWEST_SYMBOLS = { GLIBC: '2.34', GLIBCXX: '3.4.29', CXXABI: '1.3.13' };

function build(arch, compiler) {
  // node-gyp always builds in ./build, so give it a folder of its own.
  const folder = path.join(ROOT, 'out', `prebuild-${arch}`);
  fs.rmSync(folder, { recursive: true, force: true });
  fs.cpSync(path.join(ROOT, 'native'), path.join(folder, 'native'), { recursive: true });
  fs.copyFileSync(path.join(ROOT, 'binding.gyp'), path.join(folder, 'binding.gyp'));
  fs.symlinkSync(path.join(ROOT, 'node_modules'), path.join(folder, 'node_modules'));

  const gyp = [require.resolve('node-gyp/bin/node-gyp.js'), 'rebuild', `--arch=${arch}`];
  execFileSync(process.execPath, [...gyp, '--jobs=max', '--loglevel=warn'], {
    cwd: folder,
    env: { ...process.env, CXX: compiler, LINK: compiler },
    // Standard output is npm's, for the tarball's name.
    stdio: ['ignore', 'ignore', 'inherit'],
  });
  return path.join(folder, 'build/Release/vmclock.node');
}

/** Takes what `readelf --file-header --version-info` prints. */
function problemsOf(elf, machine) {
  const problems = new RegExp(`Machine:.*${machine}`).test(elf) ? [] : [`is not for ${machine}`];
  for (const [symbol, library, version] of elf.matchAll(/(?<=Name: )([A-Z]+)_(\S+)/g)) {
    const newest = NEWEST_SYMBOLS[library];
    if (newest && version.localeCompare(newest, 'en', { numeric: true }) > 0) {
      problems.push(`needs ${symbol}, which is newer than ${library}_${newest}`);
    }
  }
  return problems;
}

function fail(message) {
  console.error(`vmclock: cannot pack, as ${message}.`);
  process.exit(1);
}

function main() {
  for (const { triple } of Object.values(TARGETS)) {
    if (spawnSync(`${triple}-g++`, ['--version']).status !== 0) {
      fail(`${triple}-g++ is missing. On Debian 12, install g++-${triple.replace('_', '-')}`);
    }
  }
  for (const [arch, { triple, machine }] of Object.entries(TARGETS)) {
    const addon = build(arch, `${triple}-g++`);
    const elf = execFileSync('readelf', ['--file-header', '--version-info', addon], {
      encoding: 'utf8',
      env: { ...process.env, LC_ALL: 'C' },
    });
    const problems = problemsOf(elf, machine);
    if (problems.length > 0)
      fail(`the ${arch} addon ${problems.join(' and ')}. Build on Debian 12`);
    fs.cpSync(addon, path.join(ROOT, `prebuilds/linux-${arch}/vmclock.node`));
  }
  // `prepare` compiles it again next, without what earlier builds left there.
  fs.rmSync(path.join(ROOT, 'dist'), { recursive: true, force: true });
}

if (require.main === module) main();
module.exports = { problemsOf };
