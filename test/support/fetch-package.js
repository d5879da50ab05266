'use strict';
// Runtimes and tools from npm, unpacked under out/. They are too large to be dev dependencies.
const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');

/** Gives the folder that holds `name@version`, which is kept for the next run. */
function fetchPackage(spec) {
  const folder = path.join(__dirname, '../../out/npm', spec.replace(/\W+/g, '-').replace(/^-/, ''));
  if (!fs.existsSync(folder)) {
    const cwd = `${folder}.partial`;
    fs.rmSync(cwd, { recursive: true, force: true });
    fs.mkdirSync(cwd, { recursive: true });
    execFileSync('npm', ['pack', '--silent', spec], { cwd });
    execFileSync('tar', ['-xf', ...fs.readdirSync(cwd)], { cwd });
    fs.renameSync(`${cwd}/package`, folder);
    fs.rmSync(cwd, { recursive: true });
  }
  return folder;
}

if (require.main === module) console.log(fetchPackage(process.argv[2]));
module.exports = { fetchPackage };
