'use strict';
// now() on the newest Node, Bun and Deno, which it fetches from npm.
const { execFileSync } = require('node:child_process');
const { Clock } = require('vmclock');
const { FakeVMClock } = require('vmclock/testing');
const { heading, measure, median, row } = require('./harness');

function measureHere() {
  const clock = Clock.open({ source: 'vmclock' });
  const { now, date } = measure({ now: () => clock.now(), date: () => Date.now() });
  const name = ['bun', 'deno', 'node'].find((key) => process.versions[key]);
  const ratio = median(now.map((ns, round) => ns / date[round]));
  row(
    `now(), ${name} ${process.versions[name]}`,
    `${median(now).toFixed(1)} ns`,
    `${ratio.toPrecision(3)} x Date.now()`,
  );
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
