'use strict';
const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const { FakeVMClock } = require('vmclock/testing');
const { heading, report } = require('./harness');

const fake = new FakeVMClock();
const native = path.join(__dirname, '../native');
const program = `${fake.path}.bench`;
const sources = fs
  .readdirSync(`${native}/core`, { recursive: true })
  .filter((name) => /^(clock|sources.vmclock_source|(migration|shm|time).*)\.cc$/.test(name))
  .map((name) => `${native}/core/${name}`);
const flags = ['-std=c++17', '-O3', '-fno-plt', '-I', native, '-o', program];
execFileSync('g++', [...flags, `${__dirname}/core.cc`, ...sources], { stdio: 'inherit' });

const rounds = JSON.parse(execFileSync(program, [fake.path]));
const names = ['ordered counter read', 'clock_gettime()', 'core read'];
const results = Object.fromEntries(names.map((name, i) => [name, rounds.map((round) => round[i])]));

heading('The native core');
report(results, 'ordered counter read');
report(results, 'clock_gettime()');
report(results, 'core read', 'clock_gettime()', 1);
