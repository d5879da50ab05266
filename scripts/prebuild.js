'use strict';
// Builds the prebuilt addons: node scripts/prebuild.js [linux-x64 linux-arm64-musl ...]
const { execFileSync, spawnSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const { findZig } = require('./zig');

const ROOT = path.join(__dirname, '..');

/** By the folders that lib/addon/load.ts looks in. glibc 2.28 is Node's own floor. */
const TARGETS = {
  'linux-x64': 'x86_64-linux-gnu.2.28',
  'linux-arm64': 'aarch64-linux-gnu.2.28',
  'linux-x64-musl': 'x86_64-linux-musl',
  'linux-arm64-musl': 'aarch64-linux-musl',
};

/** Those of native/addon.gypi, and what node-gyp adds to them. */
const FLAGS = [
  ['-std=c++17', '-O3', '-g0', '-fPIC', '-fno-exceptions', '-fno-rtti'],
  ['-Wall', '-Wextra', '-fvisibility=hidden', '-fno-plt'],
  [
    '-DNAPI_VERSION=8',
    '-DNAPI_DISABLE_CPP_EXCEPTIONS',
    '-DNODE_API_SWALLOW_UNTHROWABLE_EXCEPTIONS',
  ],
  ['-shared', '-Wl,-z,nodelete', '-Wl,--gc-sections', '-Wl,--version-script=scripts/exports.map'],
].flat();

const INCLUDES = ['node-addon-api', 'node-api-headers/include'].flatMap((folder) => [
  '-isystem',
  `node_modules/${folder}`,
]);

function prebuild(names = Object.keys(TARGETS)) {
  const zig = findZig();
  const cache = path.join(ROOT, 'out/zig-cache');
  const options = {
    cwd: ROOT,
    env: { ...process.env, ZIG_GLOBAL_CACHE_DIR: cache, ZIG_LOCAL_CACHE_DIR: cache },
    // Standard output is npm's, for the tarball's name.
    stdio: ['ignore', 'ignore', 'inherit'],
  };
  const sources = fs
    .readdirSync(path.join(ROOT, 'native'), { recursive: true })
    .filter((file) => file.endsWith('.cc'))
    .map((file) => `native/${file}`)
    .sort();

  for (const name of names) {
    console.error(`vmclock: building the ${name} addon`);
    const [whole, addon] = [`${cache}/${name}.node`, `${ROOT}/prebuilds/${name}/vmclock.node`];
    for (const file of [whole, addon]) fs.mkdirSync(path.dirname(file), { recursive: true });
    const more = name.endsWith('musl') ? [] : ['scripts/old-glibc.cc'];
    const target = ['-target', TARGETS[name], '-o', whole];
    execFileSync(
      zig,
      ['c++', ...FLAGS, '-Inative', ...INCLUDES, ...target, ...sources, ...more],
      options,
    );
    // Four fifths of it are the C++ library's debug tables, which not every zig can take out.
    if (spawnSync(zig, ['objcopy', '--strip-debug', whole, addon]).status !== 0)
      fs.copyFileSync(whole, addon);
  }
}

if (require.main === module) prebuild(process.argv.length > 2 ? process.argv.slice(2) : undefined);
module.exports = { prebuild };
