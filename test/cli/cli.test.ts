import * as fs from 'node:fs';
import { tempFolder, tempPath } from '../support/cleanup';
import { newDaemon, newFake, pageFile, snapshotOf } from '../support/clocks';
import { NO_DAEMON, startCommand as start } from '../support/kernel';
import { numberedBody, overwrite } from '../support/page';
import { eventually, resultOf } from '../support/processes';

const run = (...args) => start(args).done;
const json = (...args) => resultOf(start([...args, '--json']));

test.each('now status dump watch monitor wait metrics serve simulate tell set demo'.split(' '))(
  '%s has help',
  async (name) => {
    const usage = expect.stringMatching(new RegExp(`^Usage: vmclock ${name}[^]*--path`));
    expect(await run(name.toUpperCase(), '--help')).toMatchObject({ code: 0, stdout: usage });
  },
);

test.each([
  [[], /give a command/],
  [['tick\x1b[2J\n'], /no command "tick\\u001b\[2J\\n"/],
  [['now', '--jsno'], /no flag "--jsno"/],
  [['now', '--constructor'], /no flag/],
  [['now', '--path'], /--path needs a value/],
  [['now', '--path', '--json'], /--path needs a value/],
  [['now', '--json=1'], /takes no value/],
  [['now', '--source', 'ptp'], /one of auto, vmclock/],
  [['monitor', '--interval', '1ms'], /from 50ms/],
  [['metrics', '--listen', 'localhost'], /HOST:PORT/],
  [['dump', 'page.bin'], /--path/],
  [['wait', '--max-error', '500'], /duration with a unit/],
  [['wait', '--timeout', '-1s'], /zero or more/],
  [['simulate', 'npm', 'test'], /after --/],
  [['simulate', '--profile', 'qemu', '--offset', '1ms'], /need time/],
  [['tell', '--path', 'x'], /something to tell/],
  [['set', '--time-sec', '1'], /--path/],
  [['set', '--path', 'x'], /give a field/],
  [['set', '--path', 'x', '--time-sec', '0x10000000000000000'], /--time-sec/],
  [['set', '--path', 'x', '--clock-status', 'fine'], /synchronized/],
])('bad usage %j exits 2 with one line', async (args, message) => {
  const { code, stdout, stderr } = await run(...args);
  expect([code, stdout]).toEqual([2, '']);
  expect(stderr).toMatch(/^vmclock: .*\n$/);
  expect(stderr).toMatch(message);
});

test('a failure exits 1 with one line', async () => {
  const stderr = expect.stringMatching(/^vmclock: ENOENT.*\n$/);
  expect(await run('now', '--path', tempPath())).toMatchObject({ code: 1, stdout: '', stderr });
});

test('now prints the time', async () => {
  const { path } = newFake();
  const { stdout } = await run('now', `--PATH=${path}`);
  expect(stdout).toMatch(/^\S+\.\d{9}Z {2}\+\/- [\d.]+ [um]s {2}synchronized {2}vmclock\n$/);
  const beforeMs = Date.now();
  const now = await json('now', '--path', path, '--timescale', 'TAI');
  expect(now).toMatchObject({ status: 'synchronized', source: 'vmclock', timescale: 'tai' });
  expect(BigInt(now.latest)).toBeGreaterThan(BigInt(beforeMs + 37_000) * 1_000_000n);
});

test('status follows a Firecracker page with ClockBound through a migration', async () => {
  const [fake, daemon] = [newFake({ profile: 'firecracker' }), newDaemon(3)];
  const args = ['status', '--path', fake.path, '--clockbound-path', daemon.path];
  expect(await json(...args)).toMatchObject({
    status: 'synchronized',
    seesMigrations: true,
    sources: [{ code: 'ENOTSUP' }, { reason: 'In use.' }, { source: 'system' }],
  });
  fake.migrate();
  const stdout = expect.stringMatching(/status +disrupted[^]*carries\sno\stime[^]*was migrated/);
  expect(await run(...args, '--verbose')).toMatchObject({ code: 1, stdout });
  daemon.publish({ marker: 1n });
  expect((await run(...args)).code).toBe(0);
});

test('status gives the fix for a forbidden device, and JSON even when nothing opens', async () => {
  const env = { DEVICE_PAGE: pageFile(), DEVICE_DENIED: '1' };
  expect((await start(['status'], env).done).stdout).toMatch(/MODE="0644"[^]*not visible/);
  const { code, stdout } = await run('status', '--json', '--path', tempPath());
  expect([code, JSON.parse(stdout).code]).toEqual([1, 'ENOENT']);
});

test('dump names flags and enums', async () => {
  const path = pageFile({ flags: 2n ** 63n + 3n, clockStatus: 3, leapIndicator: 9, seqCount: 6 });
  const { stdout } = await run('dump', '--path', path);
  expect(stdout).toMatch(/flags +0x8000000000000003 \(tai-offset-valid, disruption-soon, bit-63\)/);
  expect(stdout).toMatch(/seq-count +6\n[^]*3 \(free-running\)[^]*9 \(unrecognized\)/);
  expect(await json('dump', '--path', path)).toMatchObject({
    flags: '9223372036854775811',
    vmGenerationCounter: null,
    names: { clockStatus: 'free-running' },
  });
});

describe('set', () => {
  test('changes the fields given, however they are typed, and keeps the rest', async () => {
    const path = pageFile({ ...numberedBody(1), timeType: 2 });
    const changes = '--disruption-marker 0XfF --clock-status FREE_RUNNING --tai-offset-sec -37';
    expect(
      (await run('set', '--path', path, ...changes.split(' '), '--counter-id', 'invalid')).code,
    ).toBe(0);
    expect(snapshotOf(path)).toEqual({
      ...numberedBody(1),
      disruptionMarker: 255n,
      clockStatus: 3,
      taiOffsetSec: -37,
    });
    expect(await json('dump', '--path', path)).toMatchObject({ counterId: 0xff, timeType: 2 });
  });

  test('makes a missing page', async () => {
    const path = tempPath();
    await run('set', '--path', path, '--flags', 'DisruptionSoon,0x1');
    await start(['set', '--vm-generation-counter', '4'], { VMCLOCK_PATH: path }).done;
    expect(snapshotOf(path)).toMatchObject({ flags: 0x103n, vmGenerationCounter: 4n });
  });

  test('leaves alone a file that is no page, or has a writer', async () => {
    const path = overwrite(tempPath(), 'notes');
    expect((await run('set', '--path', path, '--time-sec', '1')).code).toBe(1);
    expect(fs.readFileSync(path, 'utf8')).toBe('notes');
    expect((await run('set', '--path', newFake().path, '--time-sec', '1')).stderr).toMatch(/EBUSY/);
  });
});

describe('watch', () => {
  test.each(['SIGINT', 'SIGTERM'] as const)('prints JSON Lines until %s', async (signal) => {
    const path = pageFile({ counterId: 0xff, flags: 0x300 });
    const watch = start(['watch', '--json', '--path', path]);
    await watch.prints('watching');
    await run('set', '--path', path, '--disruption-marker', '4', '--vm-generation-counter', '1');
    await watch.prints('restore');
    watch.child.kill(signal);
    const { code, stdout } = await watch.done;
    expect(code).toBe(0);
    expect(
      stdout
        .trim()
        .split('\n')
        .slice(0, 2)
        .map((line) => JSON.parse(line)),
    ).toMatchObject([
      { event: 'disruption', previous: '0', current: '4' },
      { event: 'restore', previous: '0', current: '1' },
    ]);
  });

  test('ends quietly when its pipe closes', async () => {
    const fake = newFake();
    const watch = start(['watch', '--path', fake.path]);
    await watch.prints('watching');
    watch.child.stdout.destroy();
    fake.migrate();
    expect(await watch.done).toMatchObject({ code: 0, stderr: expect.stringMatching(/^.*\n$/) });
  });
});

test('wait times out on a wide bound, and returns on a tight one', async () => {
  const fake = newFake({ maxErrorNs: 5e9 });
  const args = ['wait', '--path', fake.path, '--max-error', '1.5S'];
  const waiting = start([...args, '--json', '--timeout', 'none']);
  const stderr = expect.stringMatching(/ETIMEDOUT.*\+\/- 5.*above --max-error/);
  expect(await run(...args, '--timeout', '1200ms')).toMatchObject({ code: 1, stderr });
  fake.setMaxErrorNs(1000);
  expect(Number((await resultOf(waiting)).errorNs)).toBeLessThan(1.5e9);
});

test('wait outlasts a daemon that has yet to start', async () => {
  const path = tempPath('shm');
  const args = ['wait', '--source', 'clockbound', '--clockbound-path', path, '--path', pageFile()];
  const waiting = start([...args, '--json']);
  const stderr = expect.stringMatching(/Start the ClockBound daemon/);
  expect(await run(...args, '--timeout', '300ms')).toMatchObject({ code: 1, stderr });
  newDaemon(2, path);
  expect(JSON.parse((await waiting.done).stdout).source).toBe('clockbound');
});

describe('simulate', () => {
  async function inTempFolder(args, drive = undefined) {
    const folder = tempFolder();
    const started = start(['simulate', ...args], { TMPDIR: folder });
    await drive?.(started);
    const result = await started.done;
    expect(fs.readdirSync(folder)).toEqual([]);
    return result;
  }

  test('gives a program the device, and passes on its exit code', async () => {
    const script = `console.log(require('vmclock').Clock.open().source); process.exitCode = 7`;
    expect(await inTempFolder(['--', process.execPath, '-e', script])).toMatchObject({
      code: 7,
      stdout: 'vmclock\n',
    });
    expect((await inTempFolder(['--', 'no such program'])).code).toBe(127);
  });

  test('passes a signal on to the program', async () => {
    const program = ['--', process.execPath, '-e', `console.log('up'); setInterval(() => {}, 1e6)`];
    const { code } = await inTempFolder(program, async ({ prints, child }) => {
      await prints('up');
      child.kill('SIGTERM');
    });
    expect(code).toBe(143);
  });

  test('runs alone until interrupted, and takes signals to migrate and restore', async () => {
    const { code } = await inTempFolder(
      ['--profile', 'Firecracker'],
      async ({ prints, child, output }) => {
        await prints('\n');
        child.kill('SIGUSR1');
        child.kill('SIGUSR2');
        const expected = { disruptionMarker: 2n, vmGenerationCounter: 1n };
        await eventually(() => expect(snapshotOf(output.stdout.trim())).toMatchObject(expected));
        child.kill('SIGINT');
      },
    );
    expect(code).toBe(0);
  });
});

test('demo uses a device that has time, and otherwise says that it simulates one', async () => {
  const real = await start(['demo'], { DEVICE_PAGE: newFake().path }).done;
  expect(real.stdout).toMatch(
    /^This host's VMClock page:[^]*\n +disruption-marker +0\n[^]*\n\n(.*synchronized {2}vmclock\n){3}$/,
  );
  const simulated = await start(['demo'], { KERNEL_ESTIMATE: NO_DAEMON }).done;
  expect(simulated.stdout).toMatch(
    /^.*is simulated:\n +magic[^]*\(simulated\)\nSimulated a live migration.*0 -> 1\n.*\(simulated\)/,
  );
});
