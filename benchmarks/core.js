'use strict';
const { execFileSync } = require('node:child_process');
const { FakeVMClock } = require('vmclock/testing');
const { heading, report } = require('./harness');
const { build } = require('./native');

const fake = new FakeVMClock();
const program = build('core', /^(clock\.|sources.vmclock_source|migration|shm|time)/);

const rounds = JSON.parse(execFileSync(program, [fake.path]));
const names = ['ordered counter read', 'clock_gettime()', 'core read'];
const results = Object.fromEntries(names.map((name, i) => [name, rounds.map((round) => round[i])]));

heading('The native core');
report(results, 'ordered counter read');
report(results, 'clock_gettime()');
report(results, 'core read', 'clock_gettime()', 1);
