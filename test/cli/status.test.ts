import { stripVTControlCharacters } from 'node:util';
import fc from 'fast-check';
import { sampleOf } from '../../lib/cli/output';
import { summaryOf } from '../../lib/cli/status/report';
import { wrap } from '../../lib/cli/text';
import { CODES } from '../../lib/clock/diagnosis';
import { WARNING_CODES } from '../../lib/clock/sources/warnings';
import { tempFolder } from '../support/cleanup';
import { newDaemon, newFake, openClock, pageFile } from '../support/clocks';
import { NO_DAEMON, noTime, startCommand } from '../support/kernel';
import { closedPort, newServer } from '../support/ntp';
import { preload } from '../support/processes';
import { PtpClock } from '../support/ptp';
import { startOnTerminal } from '../support/terminal';
import { hostFolder } from './setup-host';

const BARE = { KERNEL_ESTIMATE: NO_DAEMON };

function expectToFit(lines) {
  expect(lines.length).toBeLessThanOrEqual(22);
  expect(lines.filter((line) => line.length > 80)).toEqual([]);
}

/** With the lines of the next step joined again. */
async function summary(env, ...flags) {
  const { stdout } = await startCommand(['status', ...flags], env).done;
  expectToFit(stdout.trimEnd().split('\n'));
  return stdout.replace(/\n {6}(?=\S)/g, ' ');
}

test('on a bare host it gives the verdict, the next step and no warning', async () => {
  const text = await summary(BARE);
  expect(text).toMatch(/^The time has no error bound .*\nNext: .*VMCLOCK_NTP.*\n\n/);
  const { stdout } = await startCommand(['status', '--verbose'], BARE).done;
  expect(stdout).toMatch(/^The time has no[^]*\nvmclock: not available\n +ENOENT/);
  expect(text + stdout).not.toMatch(/^warning/m);
  expect(stdout).not.toMatch(/.{81}/);
});

test('it says whether fresh timestamps are available, and with --verbose why not', async () => {
  expect(await summary({ DEVICE_PAGE: newFake().path })).toMatch(/\nfresh stamps +available\n/);
  expect(await summary({})).toMatch(/\nfresh stamps +not available\n/);
  const { stdout } = await startCommand(['status', '--verbose']).done;
  expect(stdout).toMatch(/\nfresh timestamps: not available\n +The system clock stands still/);
});

test('its JSON keeps every field', async () => {
  const json = JSON.parse((await startCommand(['status', '--json'], BARE).done).stdout);
  expect(Object.keys(json).join(' ')).toBe(
    'earliest latest status estimate errorNs source seesMigrations page tracking warnings fresh sources ptpClocks',
  );
  expect(json.warnings.map(({ code }) => code)).toContain('no-page');
});

test('the next step is the most pressing one', async () => {
  const fake = newFake();
  const step = async (env) => /^Next: (.*)/m.exec(await summary(env))[1];
  expect(await step({ DEVICE_PAGE: fake.path })).toBe('Nothing needs doing.');
  fake.setStatus('free-running');
  expect(await step({ DEVICE_PAGE: fake.path })).toMatch(/stopped synchronizing/);
  fake.setStatus('unknown');
  expect(await step({ DEVICE_PAGE: fake.path })).toMatch(/^Fix the vmclock source/);
  fake.setStatus('synchronized');
  fake.setMaintenance('soon');
  expect(await step({ DEVICE_PAGE: fake.path })).toMatch(/^Plan to drain/);
  fake.setMaintenance('imminent');
  expect(await step({ DEVICE_PAGE: fake.path })).toMatch(/^Drain/);
  expect(await step(noTime())).toMatch(/does not notice a migration/);
  const denied = { DEVICE_PAGE: pageFile(), DEVICE_DENIED: '1' };
  for (const env of [denied, { ...denied, ...BARE }])
    expect(await step(env)).toMatch(/MODE="0644"/);
});

test('it asks for disruption support only where there is a page to support', async () => {
  const daemon = newDaemon(3);
  daemon.publish({ disruptionSupport: 0 });
  const env = { VMCLOCK_CLOCKBOUND_PATH: daemon.path };
  expect(await summary({ ...env, ...noTime() })).toMatch(/\nNext: .*disruption support on/);
  expect(await summary(env)).toMatch(/\nNext: .* has no VMClock device/);
});

test('on ntp it lists the servers, and not the growth of its own newborn clock', async () => {
  const [up, other, down] = [await newServer(), await newServer(), await closedPort()];
  const flags = ['--ntp', [up.name, other.name, down.name].join(), '--ntp-max-drift', '1000'];
  const text = await summary(noTime(), ...flags);
  expect(text).toMatch(new RegExp(`^The time is known to \\+/- .*\nNext: ${down.name}: .*closed`));
  expect(text).toMatch(new RegExp(`\n${up.name} +agrees +2 [^]*\n${down.name} +no reply`));
  expect(text).not.toContain('error growth');
});

test.each([
  [{ inboundMs: 20 }, /\nNext: An NTP server has one of this host.s own addresses/],
  [{ offsetNs: 5_000_000_000n }, /\nNext: .* does not agree[^]* not used /],
  [{ leap: 3 }, /\nNext: .* unsynchronized[^]* unusable /],
])('with a third server of kind %#, it names the right step', async (how, expected) => {
  const names = [await newServer(), await newServer(), await newServer(how)].map(
    ({ name }) => name,
  );
  expect(await summary({}, '--ntp', names.join(), '--ntp-max-drift', '1000')).toMatch(expected);
});

test('when no clock opens, it still gives a verdict and a next step that fit', async () => {
  expect(await summary({}, '--strict')).toMatch(
    /^The time has no .*\nNext: .*VMCLOCK_NTP[^]*\n\[vmclock/,
  );
  const path = `${tempFolder()}/${'long/'.repeat(500)}`;
  expect(await summary({}, '--path', path)).toMatch(/^The time has no .*\nNext: ENOENT/);
  expect((await startCommand(['status', '--strict']).done).code).toBe(1);
});

test('with a server named and no page, strict blames the page', async () => {
  const step = async (env) =>
    /^Next: (.*)/m.exec(await summary(env, '--strict', '--ntp', (await closedPort()).name))[1];
  const missing = await step({});
  expect(missing).toMatch(/^Give this process the VMClock page.*ENOENT.*leave out strict/);
  expect(missing).not.toContain('VMCLOCK_NTP');
  expect(await step({ DEVICE_PAGE: pageFile(), DEVICE_DENIED: '1' })).toMatch(/MODE="0644"/);
});

test('a strict wait blames the page in the same way', async () => {
  const args = ['wait', '--strict', '--timeout', '0s', '--ntp', (await closedPort()).name];
  const { stderr } = await startCommand(args).done;
  expect(stderr).toMatch(/^vmclock: ENOTSUP: .* Give this process the VMClock page.*ENOENT/);
  expect(stderr).not.toContain('VMCLOCK_NTP');
});

// It only prints these addresses. With no variable set, it sends nothing.
const MANY = Array.from({ length: 16 }, (_, i) => `${i}.a-long-name.test`);
test.each([
  ['a pool', { '/etc/chrony.conf': 'pool a.test iburst' }, [], ['VMCLOCK_NTP="pool a.test"']],
  [
    'EC2',
    { '/sys/class/dmi/id/sys_vendor': 'Amazon EC2\n' },
    ['--strict'],
    ['VMCLOCK_NTP=169.254.169.123'],
  ],
  [
    'many servers',
    { '/etc/chrony.conf': MANY.map((name) => `server ${name}\n`).join('') },
    [],
    [`VMCLOCK_NTP=${MANY.join()}`],
  ],
  [
    'NTS with its own issuers',
    { '/etc/chrony.conf': 'server a.test nts\nntstrustedcerts /etc/chrony.conf' },
    [],
    ['VMCLOCK_NTP="server a.test nts"', 'VMCLOCK_NTP_CA_FILE=/etc/chrony.conf'],
  ],
])('it gives the lines that setup would write for %s, whole', async (_, files, flags, lines) => {
  const env = { ...noTime(), HOST_FILES: hostFolder(files) };
  const { stdout } = await startCommand(['status', ...flags], env).done;
  expect(stdout.match(/\bVMCLOCK_NTP\w*=.*/g)).toEqual(lines);
});

test('it lists the PTP clocks, with the line that would use each', async () => {
  const env = { ...BARE, ...preload('kernel', 'device', 'ptp'), PTP_ROOT: tempFolder() };
  const add = (kind, index) => new PtpClock(env.PTP_ROOT, kind, { index, slot: index });
  ['ena', 'kvm'].forEach(add);
  expect(await summary(env)).toMatch(
    /ena-ptp-05.*\n +VMCLOCK_PHC=\/dev\/ptp_ena\n.*KVM.*\n +VMCLOCK_PHC=\S+kvm VMCLOCK_PHC_MAX_ERROR=/,
  );
  expect(await summary(env)).toMatch(/\nNext: To use ENA's .* VMCLOCK_PHC=ena\n/);
  expect(await summary(env, '--phc', '/dev/ptp_ena')).toMatch(/ena-ptp-05, which is in use/);
  for (let index = 2; index < 12; index++) add('card', index);
  expect(await summary(env)).toMatch(/ptp_ena[^]*\nPTP clocks +\d+ not shown/);
  const { stdout } = await startCommand(['status', '--verbose'], env).done;
  expect(stdout.match(/^PTP clock: /gm)).toHaveLength(12);
});

test('it is in colour on a terminal, unless NO_COLOR is set', async () => {
  const written = async (env) => (await startOnTerminal(['status'], env).done).written;
  const coloured = await written(BARE);
  expect(coloured).toContain('\x1b[31mThe time has no');
  expect(await written({ ...BARE, NO_COLOR: '1' })).toBe(stripVTControlCharacters(coloured));
});

test('the summary fits whatever was found, and no text in it can steer the terminal', () => {
  const clock = openClock({ path: newFake().path });
  const found = { sample: sampleOf(clock), ...clock.diagnostics() };
  const text = fc.string({ unit: 'binary-ascii', maxLength: 600, size: 'max' });
  const server = fc.record({ server: text, problem: text }).map((s) => ({ ...s, [CODES]: {} }));
  const findings = fc.record({
    sources: fc.array(server, { maxLength: 20 }).map((servers) => [{ servers }]),
    warnings: fc.subarray(WARNING_CODES.map((code) => ({ code, message: code }))),
    ptpClocks: fc.array(fc.record({ name: text, line: text })),
  });
  fc.assert(
    fc.property(findings, (findings) => {
      const lines = summaryOf({ ...found, ...findings } as never);
      expectToFit(lines);
      expect(lines.join('')).not.toMatch(/\p{Cc}/u);
    }),
    { seed: 1, numRuns: 50 },
  );
});

test('wrapping counts wide characters twice, and loses none', () => {
  expect(wrap('a 時計時計 bc d', 8, '> ')).toEqual(['> a', '  時計時', '  計 bc', '  d']);
});
