'use strict';
// Debian's programs, unpacked under out/ and never installed: installing chrony would start a daemon
// that steers this machine's clock.
const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');

const HOME = path.join(__dirname, '../../out/debian');
const SUITES = ['trixie', 'trixie-backports'];

const run = (program, args, options) =>
  execFileSync(program, args, { encoding: 'utf8', stdio: 'pipe', ...options });

/** Wherever this machine gets its own Debian from. */
function mirror() {
  const [, suite] =
    /^VERSION_CODENAME=(.*)/m.exec(fs.readFileSync('/etc/os-release', 'utf8')) ?? [];
  const uris = run('apt-get', ['update', '--print-uris']);
  const [, uri] = new RegExp(`^'(.*debian)/dists/${suite}/`, 'm').exec(uris) ?? [];
  if (!uri) throw new Error('apt knows of no Debian mirror here. Run this on Debian.');
  return uri;
}

/** apt with lists of its own, which believes that nothing is installed. */
function privateApt(archives) {
  const settings = {
    'Dir::Etc::sourcelist': `${HOME}/sources.list`,
    'Dir::Etc::sourceparts': '/dev/null',
    'Dir::State': `${HOME}/state`,
    'Dir::State::status': `${HOME}/state/status`,
    'Dir::Cache': `${HOME}/state`,
    'Dir::Cache::archives': archives,
    'Debug::NoLocking': true,
    'Acquire::Retries': 3,
    'APT::Install-Recommends': false,
    'APT::Sandbox::User': 'root',
  };
  const options = Object.entries(settings).map(([name, value]) => `-o${name}=${value}`);
  for (const folder of [`${HOME}/state/lists`, archives]) {
    fs.mkdirSync(`${folder}/partial`, { recursive: true });
  }
  fs.writeFileSync(`${HOME}/state/status`, '');
  const uri = mirror();
  fs.writeFileSync(`${HOME}/sources.list`, SUITES.map((s) => `deb ${uri} ${s} main\n`).join(''));
  const apt = (program, ...args) => run(program, [...options, ...args], { cwd: archives });
  apt('apt-get', 'update', '--error-on=any');
  return apt;
}

/** Gives the folder that holds whatever `download` fetches, which is kept for the next run. */
function unpacked(name, download) {
  const [root, archives, partial] = ['', '.debs', '.partial'].map((end) => `${HOME}/${name}${end}`);
  if (fs.existsSync(root)) return root;
  download(privateApt(archives));
  for (const file of fs.readdirSync(archives).filter((file) => file.endsWith('.deb'))) {
    run('dpkg-deb', ['--extract', `${archives}/${file}`, partial]);
  }
  fs.rmSync(archives, { recursive: true });
  fs.renameSync(partial, root);
  return root;
}

/** These packages, with all that they depend on. */
function unpack(...packages) {
  const root = unpacked(packages.join('+'), (apt) =>
    apt('apt-get', 'install', '--download-only', '--yes', ...packages),
  );
  const libraries = `${root}/usr/lib/x86_64-linux-gnu`;
  return {
    root,
    /** The words that run one of their programs, on their own C library. */
    command: (program) => [
      `${libraries}/ld-linux-x86-64.so.2`,
      '--library-path',
      libraries,
      root + program,
    ],
  };
}

/** The newest kernel for VMs. Its packages' names change, so this follows the metapackage. */
function unpackKernel() {
  return unpacked('kernel', (apt) => {
    const wanted = new Set(['linux-image-cloud-amd64']);
    const backport = (name) => `${name}/trixie-backports`;
    for (const name of wanted) {
      const needs = apt('apt-cache', 'depends', backport(name)).matchAll(
        /Depends: (linux-.*cloud.*)/g,
      );
      for (const [, needed] of needs) wanted.add(needed);
    }
    apt('apt-get', 'download', ...[...wanted].map(backport));
  });
}

module.exports = { unpack, unpackKernel };
