// `vmclock setup`, always under --root. A cloud's address is only ever text here: nothing is started.
import { execFileSync } from 'node:child_process';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { ENABLED_PATH, RULES_PATH, SYSUSERS_PATH, UNIT_PATH } from '../../lib/cli/setup/files';
import { examineHost } from '../../lib/cli/setup/findings';
import { splitByAuthor } from '../../lib/cli/setup/own-lines';
import { planRemoval } from '../../lib/cli/setup/plan-removal';
import { planSetup } from '../../lib/cli/setup/plan-setup';
import { obstaclesOf } from '../../lib/cli/setup/program';
import { Root } from '../../lib/cli/setup/root';
import { SETTINGS_PATH, settingsText, variablesIn } from '../../lib/cli/setup/settings-file';
import { carryOut, describeStep } from '../../lib/cli/setup/steps';
import { newFake } from '../support/clocks';
import { startCommand } from '../support/kernel';
import { newServer } from '../support/ntp';
import { ROOT } from '../support/processes';
import { PtpClock } from '../support/ptp';
import { enabled, filesIn, hostFolder, masked } from './setup-host';

const CHRONY = { '/etc/chrony.conf': 'server a.test iburst\n' };
const EC2 = { ...CHRONY, '/sys/class/dmi/id/sys_vendor': 'Amazon EC2\n' };
const SHIPPED_UNIT = fs.readFileSync(join(ROOT, 'deploy/vmclock.service'), 'utf8');

function planFor(folder, flags = {}, live = undefined) {
  const root = new Root(folder);
  return planSetup(root, examineHost(root), flags, live);
}

/** Takes the steps that change files, and gives the commands, which are never run. */
function take({ steps, obstacles }, folder) {
  expect(obstacles).toEqual([]);
  for (const step of steps) if (step.action !== 'run') carryOut(step, new Root(folder));
  return steps.filter(({ action }) => action === 'run').map(describeStep);
}

const apply = (folder, flags = {}) => take(planFor(folder, flags), folder);
const remove = (folder) => take(planRemoval(new Root(folder), undefined), folder);
const textOf = (folder, path) => fs.readFileSync(folder + path, 'utf8');
const ownTextOf = (folder, path) => splitByAuthor(textOf(folder, path)).own;

function hostWithClocks(files, ...clocks) {
  const folder = hostFolder(files);
  clocks.forEach(
    ([kind, how], index) => new PtpClock(folder, kind, { index, slot: index, ...how }),
  );
  // The stand-in's links are absolute, and under --root such a link would start at the folder.
  for (const node of clocks.map((_, index) => `${folder}/dev/ptp${index}`)) {
    fs.rmSync(node);
    fs.writeFileSync(node, '', { mode: 0o600 });
  }
  return folder;
}

describe('the command', () => {
  const setup = (folder, ...flags) => startCommand(['setup', '--root', folder, ...flags]).done;

  test('previews, applies once, and removes', async () => {
    const before = { ...CHRONY, [SETTINGS_PATH]: 'TOKEN=secret\n' };
    const folder = hostFolder(before);
    const preview = await setup(folder);
    expect(preview).toMatchObject({ code: 0, stderr: '' });
    expect(preview.stdout).toMatch(/^source +the servers that chrony uses\n +VMCLOCK_NTP=a.test$/m);
    expect(preview.stdout).toMatch(/^write \/etc\/udev\/.*\n {4}KERNEL=="vmclock0", MODE="0644"$/m);
    expect(preview.stdout).not.toMatch(/secret|^run /m);
    expect(filesIn(folder)).toEqual(before);

    expect((await setup(folder, '--apply')).stdout).toMatch(/^done: write .*vmclock.service$/m);
    const after = filesIn(folder);
    expect(ownTextOf(folder, UNIT_PATH)).toBe(SHIPPED_UNIT);
    expect(ownTextOf(folder, SETTINGS_PATH)).toBe('VMCLOCK_NTP=a.test\n');
    expect(after[ENABLED_PATH]).toEqual({ link: UNIT_PATH });
    expect(after[SYSUSERS_PATH]).toMatch(/^u vmclock /m);
    expect((await setup(folder, '--apply')).stdout).toMatch(/^Nothing needs changing/m);
    expect(filesIn(folder)).toEqual(after);

    expect((await setup(folder, '--remove')).code).toBe(0);
    expect(filesIn(folder)).toEqual(before);
  });

  test.each([[[]], [['--apply']]])('with %j sends nothing to its server', async (flags) => {
    const server = await newServer();
    const { code, stdout } = await setup(hostFolder(), '--ntp', server.name, ...flags);
    expect([code, await server.requests()]).toEqual([0, []]);
    expect(stdout).toContain(`VMCLOCK_NTP=${server.name}`);
  });

  test('says what was and was not done, and carries on in the next run', async () => {
    const folder = hostFolder({ ...CHRONY, '/etc/systemd': 'a file in the way' });
    expect(await setup(folder, '--apply')).toMatchObject({
      code: 1,
      stdout: expect.stringMatching(
        /done: write .*\nfailed: write .*service\nnot done: link .*\n$/,
      ),
      stderr: expect.stringContaining('ENOTDIR'),
    });
    fs.rmSync(`${folder}/etc/systemd`);
    expect(planFor(folder).steps.map(describeStep)).toEqual([
      `write ${UNIT_PATH}`,
      `link ${ENABLED_PATH} to ${UNIT_PATH}`,
    ]);
  });

  test.each([
    [['--apply'], 1, /No source of time was found.*--ntp.*\n.*Nothing was changed/],
    [['--apply', '--ntp', 'a.test:ntp'], 2, /--ntp has "a.test:ntp"/],
    [['--apply', '--phc', '/dev/\x1b'], 2, /control character/],
    [['--remove', '--ntp', 'a.test'], 2, /removes the whole service, so it takes no --ntp/],
    [['Apply'], 2, /"Apply" \(write --apply\)/],
    [['--ntp', 'a.test', 'b.test'], 2, /"b.test" \(a value follows its flag, in quotes/],
  ])('with %j changes nothing', async (flags, code, message) => {
    const folder = hostFolder();
    const stderr = expect.stringMatching(message);
    expect(await setup(folder, ...flags)).toMatchObject({ code, stderr });
    expect(filesIn(folder)).toEqual({});
  });
});

describe('the source', () => {
  const page = (options) => ({ '/dev/vmclock0': fs.readFileSync(newFake(options).path) });
  const settings = (text) => ({ ...EC2, [SETTINGS_PATH]: text });
  const xen = (bios) => ({
    ...CHRONY,
    '/sys/class/dmi/id/sys_vendor': 'Xen\n',
    '/sys/class/dmi/id/bios_version': `${bios}\n`,
  });
  const [ENA, AMAZON] = [{ VMCLOCK_PHC: 'ena' }, { VMCLOCK_NTP: '169.254.169.123' }];
  const [A, B] = [{ VMCLOCK_NTP: 'a.test' }, { VMCLOCK_NTP: 'b.test' }];

  test.each([
    ['the flags', () => settings('VMCLOCK_NTP=c.test'), [['ena']], B, B],
    ['the settings', () => settings(' VMCLOCK_NTP = "b.test"\r\n'), [['ena']], {}, B],
    ["serve's own flags", () => settings('VMCLOCK_SERVE_FLAGS="--ntp=b.test"'), [], {}, B],
    [
      'a quoted flag',
      () => settings(`VMCLOCK_SERVE_FLAGS=--ntp 'b.test '`),
      [],
      {},
      { VMCLOCK_NTP: 'b.test ' },
    ],
    ['joined as systemd joins it', () => settings(`VMCLOCK_NTP="b." 'test'`), [], {}, B],
    ['a page with time', () => ({ ...EC2, ...page({}) }), [['ena']], {}, {}],
    ['ENA', () => ({ ...EC2, ...page({ profile: 'qemu' }) }), [['card'], ['ena']], {}, ENA],
    ['Amazon, if ENA gives no error', () => EC2, [['ena', { errorFile: false }]], {}, AMAZON],
    ['Amazon', () => settings('#VMCLOCK_NTP=b.test\nVMCLOCK_PHC=\n'), [], {}, AMAZON],
    ['Amazon, on a Xen instance', () => xen('4.11.amazon'), [], {}, AMAZON],
    ["chrony's, on any other Xen", () => xen('4.17'), [], {}, A],
    ["chrony's, and never a guess", () => CHRONY, [['card'], ['hyperv']], {}, A],
  ])('is %s', (_, files, clocks, flags, variables) => {
    expect(planFor(hostWithClocks(files(), ...clocks), flags).source.variables).toEqual(variables);
  });

  test('comes with what only the owner could do for a better one', () => {
    expect(planFor(hostFolder(EC2)).notes[0]).toMatch(/phc_enable=1.*drops the network/);
    const azure = hostWithClocks(CHRONY, ['card'], ['hyperv']);
    expect(planFor(azure).notes[0]).toMatch(/--phc hyperv --phc-max-error <duration>/);
  });

  test('is replaced by a source in the flags, and adjusted by any other flag', () => {
    const folder = hostWithClocks(EC2, ['ena']);
    const after = (flags) => (apply(folder, flags), variablesIn(textOf(folder, SETTINGS_PATH)));
    expect(after({})).toEqual(ENA);
    expect(after(B)).toEqual(B);
    expect(after({ VMCLOCK_NTP_POLL: '2s' })).toEqual({ ...B, VMCLOCK_NTP_POLL: '2s' });
    expect(planFor(folder).steps).toEqual([]);
  });

  test.each([
    [ENA, [['card'], ['ena']], 'ena-ptp-*'],
    [ENA, [], 'ena-ptp-*'],
    [{ VMCLOCK_PHC: '/dev/ptp_kvm', VMCLOCK_PHC_MAX_ERROR: '1ms' }, [['kvm']], 'KVM virtual PTP'],
    [
      { VMCLOCK_PHC: '/dev/ptp1', VMCLOCK_PHC_MAX_ERROR: '1ms', VMCLOCK_PHC_TAI_OFFSET: '37' },
      [['card'], ['card', { name: 'a", RUN+="b' }]],
      'a?? RUN+??b',
    ],
  ])('%j gets a udev rule for that one clock', (flags, clocks, name) => {
    const folder = hostWithClocks({}, ...clocks);
    apply(folder, flags);
    expect(ownTextOf(folder, RULES_PATH).split('\n').slice(1)).toEqual([
      `SUBSYSTEM=="ptp", ATTR{clock_name}=="${name}", MODE="0664"`,
      '',
    ]);
  });

  test.each([
    [{}, { VMCLOCK_PHC: 'hyperv' }, /does not guess.*--phc-max-error/],
    [{}, { VMCLOCK_PHC: '/dev/ptp0', VMCLOCK_PHC_MAX_ERROR: '1ms' }, /tai-offset.*PHC=hyperv/],
    [settings('VMCLOCK_NTP=a.test\nVMCLOCK_NTP_POLL=5'), {}, /VMCLOCK_NTP_POLL.*Correct \/etc/],
    [settings('\ufeffVMCLOCK_NTP=a.test'), {}, /byte-order mark, which systemd ignores/],
    [settings('export vmclock_ntp=a.test'), {}, /Start it with VMCLOCK_NTP=/],
    [settings(Buffer.from('# caf\xe9\n', 'latin1')), {}, /not UTF-8/],
    [settings('VMCLOCK_SERVE_FLAGS=--ntp a.test'), B, /would override VMCLOCK_NTP/],
    [settings('VMCLOCK_SERVE_FLAGS=--lisen 9100'), B, /no flag "--lisen". Correct \/etc/],
    [settings('VMCLOCK_SERVE_FLAGS=--layouts v4'), B, /--layouts takes/],
    [settings('VMCLOCK_SERVE_FLAGS=--dir /run/x'), B, /--dir is already given/],
    [settings('NOTE="mine\n'), B, /"NOTE" has an unclosed quote/],
    [{}, { VMCLOCK_PHC: 'kvn', VMCLOCK_PHC_MAX_ERROR: '1ms' }, /names no PTP clock.*kvm/],
    [{}, { VMCLOCK_NTP: 'nts://a.test', VMCLOCK_NTP_CA_FILE: '/home/u/ca' }, /hides "\/home/],
    [CHRONY, { VMCLOCK_NTP_QUORUM: '3' }, /QUORUM is 3.*Correct the flags, or \/etc/],
    [{ [UNIT_PATH]: { link: '/dev/null' } }, B, /systemctl unmask/],
    [enabled('clockbound.service'), B, /only one daemon.*disable --now clockbound/],
  ])('is refused in case %#', (files, flags, message) => {
    const { obstacles } = planFor(hostWithClocks(files, ['card'], ['hyperv']), flags);
    expect(obstacles).toEqual([expect.stringMatching(message)]);
  });

  test("is not refused for AWS's daemon, once that is masked", () => {
    expect(planFor(hostFolder(masked('clockbound.service')), B).obstacles).toEqual([]);
  });
});

describe("the operator's work", () => {
  test.each([
    ['an edit', (text) => text.replace(/a\.test|0644|RestartSec=\d+/, '$&0')],
    ['an added line', (text) => `${text}# mine\n`],
  ])('survives another run after %s', (_, edit) => {
    const folder = hostFolder(CHRONY);
    apply(folder);
    for (const path of [SETTINGS_PATH, RULES_PATH, UNIT_PATH]) {
      fs.writeFileSync(folder + path, edit(textOf(folder, path)));
    }
    const { steps, notes } = planFor(folder);
    expect(steps).toEqual([]);
    expect(notes.filter((note) => note.includes('by hand, so it is kept'))).toHaveLength(2);
    expect(planRemoval(new Root(folder), undefined).obstacles).toEqual([
      expect.stringMatching(/vmclock.service was written or edited by hand/),
    ]);
  });

  test("keeps a later line that overrides setup's, and the mode of a linked file", () => {
    const folder = hostFolder({ ...CHRONY, [SETTINGS_PATH]: { link: '/real' }, '/real': '# mine' });
    fs.chmodSync(`${folder}/real`, 0o640);
    apply(folder);
    fs.appendFileSync(`${folder}/real`, 'VMCLOCK_NTP=b.test\n');
    apply(folder, { VMCLOCK_NTP_POLL: '2s' });
    expect(variablesIn(textOf(folder, '/real')).VMCLOCK_NTP).toBe('b.test');
    remove(folder);
    expect(textOf(folder, '/real')).toBe('# mine\nVMCLOCK_NTP=b.test\n');
    expect(fs.statSync(`${folder}/real`).mode & 0o777).toBe(0o640);
  });

  test("keeps a link to settings that hold only setup's lines, and takes those out", () => {
    const before = { ...CHRONY, [SETTINGS_PATH]: { link: '/real' }, '/real': '' };
    const folder = hostFolder(before);
    apply(folder);
    remove(folder);
    expect(filesIn(folder)).toEqual(before);
  });

  test('keeps a link to a file that is yet to be made, also outside an image', () => {
    const folder = hostFolder({ '/link': { link: 'real' } });
    carryOut({ action: 'write', path: `${folder}/link`, text: 'new' }, new Root());
    expect(filesIn(folder)).toEqual({ '/link': { link: 'real' }, '/real': 'new' });
  });

  test.each(['\\', '\\\n'])('keeps the value of a last line that ends in %j', (end) => {
    const folder = hostFolder({ ...CHRONY, [SETTINGS_PATH]: `VMCLOCK_NTP_POLL=2s${end}` });
    apply(folder);
    expect(variablesIn(textOf(folder, SETTINGS_PATH)).VMCLOCK_NTP_POLL).toBe('2s');
    expect(planFor(folder).steps).toEqual([]);
  });

  test('keeps its bytes through a removal, when they are not UTF-8', () => {
    const folder = hostFolder(CHRONY);
    apply(folder);
    fs.appendFileSync(folder + SETTINGS_PATH, '# caf\xe9\n', 'latin1');
    const before = fs.readFileSync(folder + SETTINGS_PATH);
    remove(folder);
    expect(fs.readFileSync(folder + SETTINGS_PATH)).toEqual(before);
    expect(fs.existsSync(folder + UNIT_PATH)).toBe(false);
  });

  test.each([
    ['VMCLOCK_NTP_SERVERS=c.test', /sets VMCLOCK_NTP_SERVERS, which vmclock does not read/],
    ['VMCLOCK_PHC=ena', /Your own VMCLOCK_PHC.*stays in force/],
  ])('gets a note if %s may not do what was meant', (line, note) => {
    const { notes } = planFor(hostFolder({ [SETTINGS_PATH]: line }), { VMCLOCK_NTP: 'b.test' });
    expect(notes[0]).toMatch(note);
  });

  test('is told from the lines of a released setup', () => {
    const heading =
      '# vmclock setup wrote the next 1 line, and keeps any edit as yours. [c24eeb67]';
    expect(splitByAuthor(`A=1\n${heading}\nVMCLOCK_NTP=a.test\nB=2\n`)).toEqual({
      own: 'VMCLOCK_NTP=a.test\n',
      operators: 'A=1\nB=2\n',
    });
  });
});

test('any text stays one value in the settings, also for a shell', () => {
  const unit = fc.constantFrom(...'a "\'\\$`#;=%(\né');
  const values = fc.sample(fc.string({ unit }), 200);
  const variables = Object.fromEntries(values.map((value, i) => [`VMCLOCK_${i}`, value]));
  const text = settingsText('', variables);
  expect(variablesIn(splitByAuthor(text).own)).toEqual(variables);
  const script = `${text}printf '%s\\0' ${values.map((_, i) => `"$VMCLOCK_${i}"`).join(' ')}`;
  expect(execFileSync('sh', ['-c', script], { encoding: 'utf8' })).toBe(`${values.join('\0')}\0`);
});

describe('the plan for a running system', () => {
  const program = { node: '/opt/100% node', main: '/opt/main.js', files: [] };
  const live = (more = {}) => ({
    hasSystemd: true,
    program,
    programObstacles: [],
    service: {},
    ...more,
  });
  const USER = 'vmclock:x:999:999:Made by vmclock setup:/:/usr/sbin/nologin\n';

  test('has only the commands that are still needed', () => {
    const folder = hostWithClocks({}, ['card'], ['ena']);
    const commands = (service) => take(planFor(folder, {}, live({ service })), folder);
    expect(commands({})).toEqual([
      `run systemd-sysusers ${SYSUSERS_PATH}`,
      'run udevadm control --reload',
      'run udevadm trigger --settle /dev/ptp_ena',
      'run systemctl daemon-reload',
      'run systemctl restart vmclock.service',
    ]);
    expect(textOf(folder, UNIT_PATH)).toContain(
      '\nExecStart="/opt/100%% node" "/opt/main.js" serve ',
    );

    hostFolder({ '/etc/passwd': USER }, folder);
    fs.chmodSync(`${folder}/dev/ptp1`, 0o664);
    const writtenAtMs = fs.statSync(folder + UNIT_PATH).ctimeMs;
    expect(commands({ startedAtMs: writtenAtMs + 1 })).toEqual([]);
    for (const service of [{}, { startedAtMs: writtenAtMs - 1 }]) {
      expect(commands(service)).toEqual(['run systemctl restart vmclock.service']);
    }
  });

  test('restarts the service after `systemctl edit`', async () => {
    const folder = hostFolder({ ...CHRONY, '/etc/passwd': USER });
    take(planFor(folder, {}, live()), folder);
    const service = { startedAtMs: fs.statSync(folder + UNIT_PATH).ctimeMs + 1 };
    const dropIn = `${UNIT_PATH}.d/override.conf`;
    do {
      await sleep(5);
      hostFolder({ [dropIn]: '[Service]\n' }, folder);
    } while (fs.statSync(folder + dropIn).ctimeMs <= service.startedAtMs);
    expect(take(planFor(folder, {}, live({ service })), folder)).toEqual([
      'run systemctl restart vmclock.service',
    ]);
  });

  test('stops a service whose unit was deleted by hand', () => {
    const folder = hostFolder();
    const plan = planRemoval(new Root(folder), live({ service: { startedAtMs: 1 } }) as never);
    expect(take(plan, folder)[0]).toBe('run systemctl stop vmclock.service');
  });

  test.each([
    [USER, true],
    ['vmclock:x:999:999::/:/usr/sbin/nologin\n', false],
  ])('deletes only a user that setup made', (entry, deletes) => {
    const folder = hostFolder({ ...CHRONY, '/etc/passwd': entry });
    apply(folder);
    const commands = take(planRemoval(new Root(folder), live() as never), folder);
    expect(commands[0]).toBe('run systemctl stop vmclock.service');
    expect(commands.includes('run userdel vmclock')).toBe(deletes);
  });

  test.each([true, false])('has systemd forget the unit only if it failed: %s', (hasFailed) => {
    const folder = hostFolder(CHRONY);
    apply(folder);
    const plan = planRemoval(new Root(folder), live({ service: { hasFailed } }) as never);
    expect(take(plan, folder).join().includes('reset-failed vmclock.service')).toBe(hasFailed);
  });

  test.each([
    [{ hasSystemd: false }, /systemd is not running.*vmclock serve/],
    [{ runsOtherDaemon: true }, /ClockBound daemon is in use/],
    [{ programObstacles: ['Move Node.'] }, /Move Node/],
  ])('stops at %j', (more, message) => {
    const { obstacles } = planFor(hostFolder(CHRONY), {}, live(more));
    expect(obstacles).toEqual([expect.stringMatching(message)]);
  });

  test.each([
    [{}, {}, /^$/],
    [{}, { '/opt': { mode: 0o775 } }, /^$/],
    [{ node: '/home/u/.nvm/node' }, {}, /could not run Node.*hides.*Install Node for the whole/],
    [{ main: '/root/main.js' }, {}, /could not run the package.*npm install --global/],
    [{ node: '/opt/$HOME/node' }, {}, /could not run Node.*dollar sign/],
    [{}, { '/opt/p': { mode: 0o750 } }, /cannot read "\/opt\/p".*a\+rX/],
    [{}, { '/opt/node': { uid: 1000 } }, /could replace Node.*chown/],
    [{}, { '/opt/p/addon.node': { mode: 0o646 } }, /could replace the package.*addon.node/],
    [{}, { '/opt/p': { mode: 0o775, gid: 50 } }, /could replace the package.*"\/opt\/p"/],
  ])('checks the program %j with %j', (paths, odd, message) => {
    const files = { node: '/opt/node', main: '/opt/p/main.js', files: ['/opt/p/addon.node'] };
    const stat = (path) => ({ uid: 0, gid: 0, mode: 0o755, ...odd[path] });
    expect(obstaclesOf({ ...files, ...paths }, stat).join()).toMatch(message);
  });
});
