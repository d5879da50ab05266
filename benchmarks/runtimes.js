'use strict';
// now() on the newest Node, Bun and Deno, which it fetches from npm.
const { execFileSync } = require('node:child_process');
const path = require('node:path');
const { Clock } = require('vmclock');
const { FakeVMClock } = require('vmclock/testing');
const { heading, measure, report } = require('./harness');

/** A second copy of the package, which finds no FFI and so falls back on Node-API. */
function loadWithoutFfi() {
  const dist = path.dirname(require.resolve('vmclock'));
  for (const file of Object.keys(require.cache)) {
    if (file.startsWith(dist)) delete require.cache[file];
  }
  const { getBuiltinModule } = process;
  process.getBuiltinModule = undefined;
  const copy = require('vmclock');
  process.getBuiltinModule = getBuiltinModule;
  return copy;
}

function measureHere() {
  const runtime = ['bun', 'deno', 'node'].find((key) => process.versions[key]);
  const name = `now(), ${runtime} ${process.versions[runtime]}`;
  const clock = Clock.open({ source: 'vmclock' });
  const fallback = runtime === 'bun' && loadWithoutFfi().Clock.open({ source: 'vmclock' });
  const results = measure({
    [name]: () => clock.now(),
    'Date.now()': () => Date.now(),
    ...(fallback && { 'now() through Node-API': () => fallback.now() }),
  });
  report(results, name, 'Date.now()');
  if (fallback) report(results, name, 'now() through Node-API', 0.65);
}

function measureEach() {
  const { fetchPackage } = require('../test/support/fetch-package');
  const { arch } = process;
  const runtimes = [
    [`node-linux-${arch}`, 'bin/node'],
    [`@oven/bun-linux-${arch === 'arm64' ? 'aarch64' : arch}`, 'bin/bun'],
    [`@deno/linux-${arch}-glibc`, 'deno', 'run', '--allow-all'],
  ];
  heading('Other runtimes');
  const env = { ...process.env, ...new FakeVMClock().env };
  for (const [name, program, ...args] of runtimes) {
    execFileSync(`${fetchPackage(`${name}@latest`)}/${program}`, [...args, __filename, 'here'], {
      env,
      stdio: 'inherit',
    });
  }
}

if (process.argv[2] === 'here') measureHere();
else measureEach();
