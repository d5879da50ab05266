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
fs.mkdirSync(`${modules}/other`);
fs.writeFileSync(`${modules}/other/package.json`, '{ "exports": "./index.js" }');
fs.writeFileSync(`${modules}/other/index.js`, '');

const FIRST_READING = "require('vmclock').Clock.open().now()";
const CASES = {
  'the addon alone': ['', `require('./node_modules/vmclock/${ADDON}')`],
  'the floor: a package of one line': ['', "require('bare')"],
  'require, open and now()': ['', FIRST_READING],
  'the same, after another package': ["require('other')", FIRST_READING],
};

const costsMs = Object.values(CASES).map(([before, timed], i) => {
  const source = `${before}; const now = process.hrtime.bigint; now(); const start = now(); ${timed};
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
  const ratioTo = (base) => median(costsMs[i].map((ms, round) => ms / costsMs[base][round]));
  const remark =
    i > 0
      ? `${ratioTo(0).toPrecision(3)} x the addon, ${ratioTo(1).toPrecision(3)} x the floor`
      : '';
  row(name, `${median(costsMs[i]).toFixed(2)} ms`, remark);
});
