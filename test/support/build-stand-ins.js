'use strict';
// Compiles the libraries that tests preload into child processes.
const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');

module.exports = () => {
  const out = path.join(__dirname, '../../out/stand-ins');
  fs.mkdirSync(out, { recursive: true });
  for (const name of ['device', 'foreign-fault', 'kernel', 'ptp', 'resolver']) {
    const flags = ['-std=c++17', '-shared', '-fPIC', '-Wall', '-Wextra', '-Werror'];
    execFileSync('g++', [...flags, `${__dirname}/${name}.cc`, '-o', `${out}/${name}.so`, '-ldl']);
  }
};
