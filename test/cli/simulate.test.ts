// A simulation that is told what happens, on Linux and where there is no addon.
import * as fs from 'node:fs';
import { defer, tempPath } from '../support/cleanup';
import { newFake } from '../support/clocks';
import { COMMAND, pretending, resultOf, startNode } from '../support/processes';

const COMMIT_WAIT = `
  const clock = require('vmclock').Clock.open();
  const [beforeMs, timestamp] = [Date.now(), clock.timestamp()];
  clock.waitUntilPast(timestamp).then(() => {
    const ms = Number(timestamp / 1_000_000n);
    const warnings = clock.diagnostics().warnings.map(({ code }) => code);
    console.log(JSON.stringify([clock.source, beforeMs <= ms && ms <= Date.now(), warnings.includes('simulated')]));
  });`;

describe.each(['linux', 'darwin', 'win32'])('on %s', (platform) => {
  const start = (...args) => startNode([COMMAND, ...args], pretending(platform));

  test.each([
    [[], 'vmclock'],
    [['--clockbound'], 'clockbound'],
  ])('commit-wait runs under simulate %j', async (flags, source) => {
    const program = start('simulate', ...flags, '--', process.execPath, '-e', COMMIT_WAIT);
    expect(await resultOf(program)).toEqual([source, true, platform !== 'linux']);
  });

  test('a migration holds up nextTimestamp() and aborts a signal', async () => {
    const script = `
      const clock = require('vmclock').Clock.open();
      const signal = clock.signalBefore(2n ** 62n);
      const args = [${JSON.stringify(COMMAND)}, 'tell', '--migrate'];
      const migrate = () => require('node:child_process').spawn(process.execPath, args);
      migrate();
      // Again, if this process was held up for the whole second that the bound was away.
      const timer = setInterval(migrate, 10_000);
      signal.onabort = async () => {
        clearInterval(timer);
        await clock.nextTimestamp();
        console.log(JSON.stringify([signal.reason.code, clock.now().status]));
      };`;
    const program = start('simulate', '--clockbound', '--', process.execPath, '-e', script);
    expect(await resultOf(program)).toEqual(['EAGAIN', 'synchronized']);
  });

  test('a program hears what simulate is told', async () => {
    const path = tempPath();
    const watch = [process.execPath, COMMAND, 'watch'];
    const { prints, child, done } = start(
      'simulate',
      '--clockbound',
      '--path',
      path,
      '--',
      ...watch,
    );
    defer(() => (child.kill('SIGTERM'), done));
    await prints('watching');
    for (const [flags, event] of [
      ['--maintenance Soon', 'maintenance  cleared -> soon'],
      ['--sync lost', 'status  synchronized -> unknown'],
      ['--sync regained', 'status  unknown -> synchronized'],
      ['--restore', 'status  disrupted -> synchronized'],
    ]) {
      expect((await start('tell', '--path', path, ...flags.split(' ')).done).code).toBe(0);
      await prints(event);
    }
    child.kill('SIGTERM');
    expect((await done).stdout).toMatch(/disruption {2}0 -> 1\n.*restore {2}0 -> 1\n/);
  });
});

test('off Linux, a wait that can never succeed fails at once and names the fix', async () => {
  const script = `
    const clock = require('vmclock').Clock.open();
    const waits = [clock.waitForSync(), clock.waitUntilPast(0n, { timeoutMs: Infinity }), clock.waitForSync({ timeoutMs: 1e9 })];
    Promise.all(waits.map((wait) => wait.catch(({ code, message }) => [code, /vmclock simulate/.test(message)])))
      .then((errors) => console.log(JSON.stringify(errors)));`;
  expect(await resultOf(startNode(['-e', script], pretending('darwin')))).toEqual([
    ['ENOTSUP', true],
    ['ENOTSUP', true],
    ['ETIMEDOUT', true],
  ]);
  const wait = startNode([COMMAND, 'wait', '--timeout', 'none'], pretending('darwin'));
  expect(await wait.done).toMatchObject({ code: 1, stderr: expect.stringMatching(/simulate/) });
});

test('on Linux, VMCLOCK_SIMULATED gives no bound', async () => {
  const { prints, output } = startNode(
    [COMMAND, 'simulate', '--path', tempPath()],
    pretending('darwin'),
  );
  await prints('VMCLOCK_SIMULATED');
  const env = { VMCLOCK_SIMULATED: /=(.*)/.exec(output.stderr)[1] };
  const sourceOn = async (platform) =>
    (
      await resultOf(
        startNode([COMMAND, 'now', '--json', '--source', 'system'], {
          ...env,
          ...pretending(platform),
        }),
      )
    ).source;
  expect([await sourceOn('darwin'), await sourceOn('linux')]).toEqual(['vmclock', 'system']);
});

test('tell --sync says so when the simulation has no time to lose', async () => {
  const path = tempPath();
  await startNode([COMMAND, 'simulate', '--profile', 'qemu', '--path', path]).prints(path);
  const tell = (...flags) => startNode([COMMAND, 'tell', '--path', path, ...flags]).done;
  const remark = expect.stringMatching(/--sync changes nothing.*--clockbound/);
  expect(await tell('--sync', 'lost')).toMatchObject({ code: 0, stderr: remark });
  expect(await tell('--migrate')).toMatchObject({ code: 0, stderr: '' });
  expect(fs.existsSync(`${path}.tell`)).toBe(false);
});

test('tell fails if nobody listens, and leaves nothing behind', async () => {
  const { path } = newFake({ path: tempPath() });
  const tell = (page) => startNode([COMMAND, 'tell', '--migrate', '--path', page]).done;
  const failure = (message) => ({ code: 1, stderr: expect.stringMatching(message) });
  expect(await tell(`${path}.missing`)).toMatchObject(failure(/there is no/));
  expect(await tell(path)).toMatchObject(failure(/no simulation.*answered/));
  expect(fs.existsSync(`${path}.tell`)).toBe(false);
});
