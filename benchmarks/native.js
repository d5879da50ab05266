'use strict';
// Builds a C++ benchmark in a folder that is removed at exit.
const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');

const NATIVE = path.join(__dirname, '../native');
const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'vmclock-bench-'));
process.on('exit', () => fs.rmSync(folder, { recursive: true }));

/** Compiles `name`.cc with the files of native/core that match, and gives the program's path. */
function build(name, coreFiles = /^$/) {
  const sources = fs
    .readdirSync(`${NATIVE}/core`, { recursive: true })
    .filter((file) => file.endsWith('.cc') && coreFiles.test(file))
    .map((file) => `${NATIVE}/core/${file}`);
  const program = path.join(folder, name);
  const flags = ['-std=c++17', '-O3', '-fno-plt', '-I', NATIVE, '-o', program];
  execFileSync('g++', [...flags, `${__dirname}/${name}.cc`, ...sources], { stdio: 'inherit' });
  return program;
}

module.exports = { build };
