'use strict';
const assert = require('node:assert/strict');
const fs = require('node:fs');
const { setTimeout: sleep } = require('node:timers/promises');
const { buildSystemdImage, systemdDevices } = require('../systemd-image');
const { until } = require('../vm');
const { Witness } = require('../witness');

const PAGE = fs.readFileSync(`${__dirname}/../../../docs/deployment.md`, 'utf8');
const [, APP_UNIT] = /^```ini\n([^]*?)^```/m.exec(PAGE);
const FILTER_SETTINGS = /^- `(SystemCallFilter=\S+)`.* Add\s+`(\S+)`/m.exec(PAGE).slice(1);
const [, DEVICE_SETTING] = /`(DeviceAllow=.*?)`/.exec(PAGE);

const SERVE_LOG = 'journalctl --boot _SYSTEMD_UNIT=vmclock.service';
/** Each question takes much of the emulated CPU from what it waits for. */
const POLL_MS = 1000;
const AS_NOBODY = 'chroot --userspec=65534:65534 /';

exports.title = 'under systemd, setup alone keeps an app bounded through a reboot and a migration';
exports.timeoutMinutes = 20;
exports.devices = systemdDevices;
exports.image = ({ folder }) =>
  buildSystemdImage(folder, { '/etc/systemd/system/app.service': APP_UNIT });

exports.play = async (vm, t) => {
  const guest = new Guest(vm);
  for (const act of [setUp, restart, reboot, migrate, hang, harden, loseSettings, remove]) {
    const startMs = performance.now();
    try {
      await act(guest);
    } catch (error) {
      t.diagnostic((await vm.order('shell', 'journalctl --boot --lines 60')).stdout);
      throw error;
    }
    t.diagnostic(`${act.name}: ${Math.round((performance.now() - startMs) / 1000)} s`);
  }
};

const sourceOf = async (witness) => (await witness.ask('diagnostics')).source;

class Guest {
  constructor(vm) {
    this.vm = vm;
    this.app = Object.assign(new Witness(), { ask: async () => (await this.appState()).now });
  }

  /** Gives all that the command prints. */
  async run(command, expectedCode = 0) {
    const { code, stdout, stderr } = await this.vm.order('shell', command);
    assert.equal(code, expectedCode, `${command}: ${stdout}${stderr}`);
    return stdout + stderr;
  }

  async show(property, unit = 'vmclock') {
    return (await this.run(`systemctl show --value --property ${property} ${unit}`)).trim();
  }

  untilLogged(unit, pattern) {
    const log = () => this.run(`journalctl --boot --unit ${unit}`);
    return until(
      `${unit} to log ${pattern}`,
      async () => pattern.test(await log()) || sleep(POLL_MS),
    );
  }

  /** See inside/app.js. */
  appState() {
    return until('the app', async () => (await this.vm.order('askApp')) ?? sleep(POLL_MS));
  }

  /** With every reading on the way true. */
  untilAppReads(source) {
    return until(`the app to read the ${source} source`, async () => {
      const isSynchronized = (await this.app.status()) === 'synchronized';
      return (isSynchronized && (await this.appState()).source === source) || sleep(POLL_MS);
    });
  }

  async withNoGap(action) {
    const before = await this.appState();
    await action();
    const { pid, unbounded } = await this.appState();
    assert.deepEqual({ pid, unbounded }, { pid: before.pid, unbounded: before.unbounded });
  }
}

async function setUp(guest) {
  assert.match(await guest.run(`${AS_NOBODY} vmclock dump`, 1), /EACCES.*MODE="0644"/);
  assert.match(await guest.run(`${AS_NOBODY} vmclock setup --apply`, 1), /needs root/);

  // Both start before the host has a source. The app's gate stays shut, and its unit outlasts a failure.
  const early = await Witness.open(guest.vm, {});
  await guest.run('systemctl enable --now --no-block app');
  await guest.untilLogged('app', /waiting: ENOTSUP/);
  await guest.run('systemctl kill --signal KILL app');

  const verdict = /^The time is known to .*source clockbound[^]*^migrations +visible/m;
  assert.match(await guest.run('vmclock setup --apply'), verdict);
  await guest.untilAppReads('clockbound');
  assert.notEqual((await guest.appState()).uid, 0);
  assert.notEqual(await guest.show('NRestarts', 'app'), '0');
  await early.untilSynchronized();
  assert.equal(await sourceOf(early), 'clockbound');
  const dump = await guest.run('vmclock dump --json');
  assert.match(dump, /"disruptionMarker":"1"/);
  assert.equal(await guest.run(`${AS_NOBODY} vmclock dump --json`), dump);

  const pid = await guest.show('MainPID');
  const second = await guest.run('vmclock setup --apply');
  assert.match(second, /^Nothing needs changing/m);
  assert.match(second, verdict);
  assert.equal(await guest.show('MainPID'), pid);
  assert.equal(await guest.run('stat -c "%U %a" /run/clockbound/shm1'), 'vmclock 644\n');

  // It only warns of a setting that it does not know, so any output is a failure.
  assert.equal(await guest.run('systemd-analyze verify --man=no vmclock.service app.service'), '');
  // The threshold is in tenths: an exposure of 2 out of 10.
  await guest.run(
    'systemd-analyze security --offline=yes --threshold=20 /etc/systemd/system/vmclock.service',
  );
}

async function restart(guest) {
  const inodes = () => guest.run('stat -c %i /run/clockbound /run/clockbound/*');
  const before = await inodes();
  await guest.withNoGap(async () => {
    await guest.run('systemctl restart vmclock');
    await guest.untilAppReads('clockbound');
  });
  assert.equal(await inodes(), before);
}

async function reboot(guest) {
  await guest.vm.reboot();
  await guest.untilAppReads('clockbound');

  const lines = await guest.run(`${SERVE_LOG} --identifier vmclock --output json`);
  const entries = lines.trim().split('\n').map(JSON.parse);
  const log = entries.map(({ PRIORITY, MESSAGE }) => `<${PRIORITY}> ${MESSAGE}`).join('\n');
  assert.match(log, /^<4> .*ntp-own-clock/m);
  assert.match(log, /^<[56]> .*synchronized/m);
  assert.doesNotMatch(log, /^<\d> \d{4}-/m, 'the journal has its own time');
  assert.doesNotMatch(log, /no-page|disruption/, 'serve has the page from the start');
}

async function migrate(guest) {
  const { vm, app } = guest;
  // The migration leaves the guest's system clock behind, and v2's bound has to say so.
  const v2 = await Witness.open(vm, { clockboundPath: '/run/clockbound/shm0', strict: true });
  const readAll = async (rounds) => {
    for (let i = 0; i < rounds; i++, await sleep(100)) {
      for (const witness of [app, v2]) await witness.status();
    }
  };
  await v2.untilSynchronized();
  await vm.migrate(3000);
  await readAll(10);
  await guest.untilAppReads('clockbound');
  await v2.untilSynchronized();
  guest.latecomer = await Witness.open(vm, { strict: true });
  await guest.latecomer.untilSynchronized();
  await readAll(10);
  assert.match(await guest.run(SERVE_LOG), /disruption/);

  // A real step, which only a guest may take.
  await guest.run('date --set "1 hour"');
  await readAll(5);
  await v2.untilSynchronized();
}

async function hang(guest) {
  const pid = await guest.show('MainPID');
  await guest.withNoGap(async () => {
    await guest.run(`kill -STOP ${pid}`);
    await guest.untilAppReads('ntp');
    await guest.untilAppReads('clockbound');
  });
  await guest.untilLogged('vmclock', /Watchdog timeout/);
}

async function harden(guest) {
  const inUnit = (unit, settings, command) => {
    const properties = ['Type=oneshot', 'DynamicUser=yes', ...settings].map(
      (each) => `-p '${each}'`,
    );
    return `systemd-run --unit ${unit} ${properties.join(' ')} vmclock ${command}`;
  };
  await guest.run(inUnit('denied', ['DevicePolicy=closed'], 'dump'), 1);
  await guest.untilLogged('denied', /EPERM.*device policy/);
  const mended = ['ProtectClock=yes', DEVICE_SETTING, ...FILTER_SETTINGS];
  await guest.run(inUnit('mended', mended, 'wait --strict'));
}

async function loseSettings(guest) {
  await guest.withNoGap(async () => {
    await guest.run('rm /etc/default/vmclock; systemctl stop vmclock');
    assert.equal(await guest.latecomer.status(), 'synchronized');
    await guest.untilAppReads('ntp');
  });
  assert.equal(await sourceOf(guest.latecomer), 'clockbound');
  await guest.untilLogged('vmclock', /stop {2}the last records stand/);
  await guest.run('systemctl start vmclock', 1);
  assert.equal(await guest.show('ExecMainStatus'), '2');
  assert.equal(await guest.show('SubState'), 'failed');
}

async function remove(guest) {
  await guest.run('systemctl disable --now app');
  await guest.run('vmclock setup --remove');
  assert.equal(await guest.show('LoadState'), 'not-found');
  assert.doesNotMatch(await guest.run('systemctl --failed'), /vmclock\.service/);
  assert.doesNotMatch(await guest.run('ls -R /etc; cat /etc/passwd /etc/group'), /vmclock/);
  await guest.run('test ! -e /run/clockbound');
}
