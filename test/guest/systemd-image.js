'use strict';
// A disk with a bare Debian on it, whose systemd and udev really run. Node and the package are
// installed, and chrony's settings name a server, but nothing has been set up for the package.
const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const { unpack } = require('../support/debian');
const { copyPackage, kernelFolder, packInitrd, tools } = require('./image');

const PACKAGES = 'base-files coreutils dash kmod libatomic1 libstdc++6 passwd systemd-sysv udev';

/** These take up much of an emulated boot, or wait for a person. */
const MASKED_UNITS = [
  'getty.target',
  'ldconfig.service',
  'systemd-firstboot.service',
  'systemd-hwdb-update.service',
  'systemd-journal-catalog-update.service',
  'systemd-logind.service',
];

const INIT = `#!/busybox sh
/busybox mkdir -p /dev /disk
/busybox mount -t devtmpfs dev /dev
/busybox insmod /virtio_blk.ko
until /busybox mount -t ext4 /dev/vda /disk; do /busybox sleep 0.1; done
exec /busybox switch_root /disk /sbin/init
`;

/** `files` maps each further path on the disk to its text. */
function buildSystemdImage(folder, files) {
  const tree = `${folder}/system`;
  const system = unpack(...PACKAGES.split(' '));
  const at = (file) => (fs.mkdirSync(tree + path.dirname(file), { recursive: true }), tree + file);
  const link = (target, file) => fs.symlinkSync(target, at(file));
  const copy = (from, to) => execFileSync('cp', ['--archive', '--no-preserve=owner', from, to]);

  copy(system.root, tree);
  const version = path.basename(kernelFolder());
  copy(kernelFolder(), at(`/usr/lib/modules/${version}`));
  const [loader, ...words] = system.command('/usr/sbin/depmod');
  execFileSync(loader, [...words, '--basedir', tree, version]);
  fs.rmSync(`${tree}/var/run`, { recursive: true, force: true });
  link('/run', '/var/run');
  for (const unit of MASKED_UNITS) link('/dev/null', `/etc/systemd/system/${unit}`);

  fs.copyFileSync(process.execPath, at('/usr/bin/node'));
  copyPackage(at('/usr/local/lib/node_modules/vmclock'));
  link('../lib/node_modules/vmclock/dist/cli/main.js', '/usr/local/bin/vmclock');
  copyPackage(at('/srv/app/node_modules/vmclock'));
  link('../vmclock/dist/cli/main.js', '/srv/app/node_modules/.bin/vmclock');
  fs.copyFileSync(`${__dirname}/inside/app.js`, at('/srv/app/server.js'));
  copy(`${__dirname}/inside`, at('/inside'));
  link('/srv/app/node_modules', '/node_modules');

  const allFiles = {
    '/etc/passwd': 'root:x:0:0::/root:/bin/sh\n',
    '/etc/group': 'root:x:0:\n',
    '/etc/machine-id': `${'1'.repeat(32)}\n`,
    '/etc/chrony/chrony.conf': 'sourcedir /etc/chrony/sources.d\nmakestep 1 3\nrtcsync\n',
    '/etc/chrony/sources.d/local.sources': 'server 127.0.0.1 iburst\n',
    ...files,
  };
  for (const script of ['agent', 'ntp-relay']) {
    allFiles[`/etc/systemd/system/${script}.service`] =
      `[Service]\nExecStart=/usr/bin/node /inside/${script}.js\n`;
    link(`../${script}.service`, `/etc/systemd/system/multi-user.target.wants/${script}.service`);
  }
  for (const [file, text] of Object.entries(allFiles)) fs.writeFileSync(at(file), text);

  // In a user namespace, this user's files are root's.
  const asRoot = process.getuid() === 0 ? [] : ['unshare', '--map-root-user'];
  const [program, ...args] = [...asRoot, ...unpack('e2fsprogs').command('/usr/sbin/mke2fs')];
  execFileSync(program, [...args, '-q', '-t', 'ext4', '-d', tree, diskIn(folder), '512M']);
  fs.rmSync(tree, { recursive: true });

  const boot = `${folder}/boot`;
  fs.cpSync(`${tools.root}/usr/bin/busybox`, `${boot}/busybox`);
  fs.writeFileSync(`${boot}/init`, INIT, { mode: 0o755 });
  return packInitrd(boot, 'block/virtio_blk');
}

const diskIn = (folder) => `${folder}/disk`;

/** Arguments for QEMU. Both ends of a migration open the disk, so neither may lock it. */
function systemdDevices({ folder }) {
  const drive = `file=${diskIn(folder)},format=raw,if=virtio,cache=unsafe,file.locking=off`;
  return ['-device', 'vmclock', '-drive', drive];
}

module.exports = { buildSystemdImage, systemdDevices };
