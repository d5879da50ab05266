'use strict';
// The guest's kernel and root file system, from Debian's packages, this Node and this build.
const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const { unpack, unpackKernel } = require('../support/debian');

const ROOT = path.join(__dirname, '../..');
const PACKAGE = ['package.json', 'deploy', 'dist', 'build/Release/vmclock.node'];

const tools = unpack(
  'qemu-system-x86',
  'busybox-static',
  'libstdc++6',
  'cpio',
  'acpica-tools',
  'xz-utils',
);

/** Runs one of the unpacked programs. */
function runTool(name, args, options) {
  const [loader, ...words] = tools.command(`/usr/bin/${name}`);
  return execFileSync(loader, [...words, ...args], options);
}

/** The package's own dependencies, as paths from its root. */
function dependencies() {
  const { packages } = require('../../package-lock.json');
  return Object.keys(packages).filter(
    (name) =>
      name !== '' && !packages[name].dev && !packages[name].devOptional && !packages[name].peer,
  );
}

/** Puts the package in `folder`, as npm would install it. */
function copyPackage(folder) {
  for (const name of [...PACKAGE, ...dependencies()])
    fs.cpSync(`${ROOT}/${name}`, `${folder}/${name}`, { recursive: true, dereference: true });
}

/** The folder that holds the kernel and its modules. */
function kernelFolder() {
  const modules = `${unpackKernel()}/usr/lib/modules`;
  return `${modules}/${fs.readdirSync(modules)[0]}`;
}

/** Makes an initrd of `tree`, with one of the kernel's drivers at its top, and deletes `tree`. */
function packInitrd(tree, driver) {
  const file = `${kernelFolder()}/kernel/drivers/${driver}.ko.xz`;
  fs.writeFileSync(
    `${tree}/${path.basename(driver)}.ko`,
    runTool('xz', ['--decompress', '--stdout', file]),
  );
  const initrd = `${tree}.cpio`;
  const input = fs.readdirSync(tree, { recursive: true }).sort().join('\n');
  runTool('cpio', ['--create', '--format=newc', '--quiet', '--owner=+0:+0', '-O', initrd], {
    cwd: tree,
    input,
  });
  fs.rmSync(tree, { recursive: true });
  return { kernel: `${kernelFolder()}/vmlinuz`, initrd };
}

function buildImage(folder) {
  const tree = `${folder}/tree`;
  const put = (from, to) => fs.cpSync(from, tree + to, { recursive: true, dereference: true });
  const putProgram = ({ command }, file) => {
    const [loader, ...libraryPath] = command('').slice(0, -1);
    const listing = execFileSync(loader, [...libraryPath, '--list', file], { encoding: 'utf8' });
    for (const [, name, found] of listing.matchAll(/^\t([^/]\S+) => (\S+)/gm))
      put(found, `/lib/${name}`);
    put(loader, '/lib64/ld-linux-x86-64.so.2');
    put(file, `/bin/${path.basename(file)}`);
  };

  const chrony = unpack('chrony');
  putProgram(chrony, `${chrony.root}/usr/sbin/chronyd`);
  putProgram(chrony, `${chrony.root}/usr/bin/chronyc`);
  putProgram(tools, process.execPath);
  put(`${tools.root}/usr/bin/busybox`, '/bin/busybox');
  execFileSync('g++', [
    '-Wall',
    '-Wextra',
    '-Werror',
    '-o',
    `${tree}/bin/ptp-time`,
    `${__dirname}/inside/ptp_time.cc`,
  ]);

  copyPackage(`${tree}/node_modules/vmclock`);
  put(`${__dirname}/inside`, '/inside');
  put(`${__dirname}/inside/init`, '/init');
  return packInitrd(tree, 'ptp/ptp_vmclock');
}

module.exports = { buildImage, copyPackage, kernelFolder, packInitrd, runTool, tools };
