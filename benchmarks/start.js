'use strict';
// From nothing to a first reading, in new processes, with the package laid out as an install is.
const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const { FakeVMClock } = require('vmclock/testing');
const { heading, median, row } = require('./harness');

const ROUNDS = 41;
const ROOT = path.join(__dirname, '..');
const ADDON = `prebuilds/linux-${process.arch}/vmclock.node`;

const fake = new FakeVMClock();
const project = path.dirname(fake.path);
const modules = `${project}/node_modules`;
for (const name of ['dist', 'package.json'])
  fs.cpSync(`${ROOT}/${name}`, `${modules}/vmclock/${name}`, { recursive: true });
fs.cpSync(`${ROOT}/build/Release/vmclock.node`, `${modules}/vmclock/${ADDON}`);

// Node loads its resolver for "exports" at the first package that has them, whichever that is.
fs.mkdirSync(`${modules}/bare`);
fs.writeFileSync(`${modules}/bare/package.json`, '{ "exports": "./index.js" }');
fs.writeFileSync(`${modules}/bare/index.js`, `module.exports = require('../vmclock/${ADDON}');`);

const CASES = {
  'the floor: a package of one line': "require('bare')",
  'require, open and now()': "require('vmclock').Clock.open().now()",
};

const costsMs = Object.values(CASES).map((timed, i) => {
  const source = `const now = process.hrtime.bigint; now(); const start = now(); ${timed};
    const ms = Number(now() - start) / 1e6; console.log(ms);`;
  fs.writeFileSync(`${project}/${i}.js`, source);
  return [];
});
for (let round = 0; round < ROUNDS; round++) {
  costsMs.forEach((costs, i) => {
    const env = { ...process.env, ...fake.env };
    costs.push(Number(execFileSync(process.execPath, [`${project}/${i}.js`], { env })));
  });
}

heading('Start-up');
Object.keys(CASES).forEach((name, i) => {
  const ratio = median(costsMs[i].map((ms, round) => ms / costsMs[0][round]));
  row(
    name,
    `${median(costsMs[i]).toFixed(2)} ms`,
    i > 0 ? `${ratio.toPrecision(3)} x the floor` : '',
  );
});
