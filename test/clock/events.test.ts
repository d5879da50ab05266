import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import * as fs from 'node:fs';
import { defer, tempPath } from '../support/cleanup';
import { newFake, openClock } from '../support/clocks';
import { record } from '../support/events';
import { eventually, preload, resultOf, runScript, startScript } from '../support/processes';

test('each change gives one event, with the old and the new value', async () => {
  const fake = newFake();
  const sees = record(openClock({ path: fake.path }));
  fake.setMaintenance('soon');
  await sees(['maintenance', 'cleared', 'soon']);
  fake.setMaintenance('imminent');
  await sees(['maintenance', 'soon', 'imminent']);
  fake.migrate();
  await sees(['disruption', 0n, 1n], ['maintenance', 'imminent', 'cleared']);
  fake.restoreSnapshot();
  await sees(['disruption', 1n, 2n], ['restore', 0n, 1n]);
  fake.setStatus('unreliable');
  await sees(['status', 'synchronized', 'unknown']);
});

test('an unreadable page is an error event for those who listen, and harmless to others', async () => {
  const fake = newFake();
  const [listening, deaf] = [openClock({ path: fake.path }), openClock({ path: fake.path })];
  const errors = [];
  listening.on('error', ({ code }) => errors.push(code));
  const sees = record(deaf);

  fake.stallUpdate();
  fake.migrate();
  await sees(['status', 'synchronized', 'unknown']);
  await eventually(() => expect(errors).toHaveLength(1));
  fake.resumeUpdates();
  await sees(['disruption', 0n, 1n], ['status', 'unknown', 'synchronized']);
  expect(errors).toEqual(['ETIMEDOUT']);
});

test('watching lasts from the first listener to the last', async () => {
  const fake = newFake();
  const clock = openClock({ path: fake.path });
  const watching = () => clock.diagnostics().watching;
  expect(watching()).toBe('off');

  for (const stop of [
    () => clock.removeAllListeners(),
    () => clock.removeAllListeners('restore'),
  ]) {
    clock.prependListener('restore', () => {});
    expect(watching()).toBe('timer');
    stop();
    expect(watching()).toBe('off');
  }
  fake.migrate();
  const disruption = once(clock, 'disruption');
  fake.migrate();
  expect(await disruption).toEqual([{ previous: 1n, current: 2n }]);
  expect(watching()).toBe('off');
});

test('a restore reaches another process', async () => {
  const fake = newFake({ profile: 'firecracker' });
  const listener = startScript(
    `const restore = once(Clock.open(), 'restore');
     const keepAlive = setInterval(() => {}, 1e6);
     console.log('listening');
     const [{ previous, current }] = await restore;
     clearInterval(keepAlive);
     return [previous, current].map(Number);`,
    { VMCLOCK_PATH: fake.path },
  );
  await listener.prints('listening');
  fake.restoreSnapshot();
  expect(await resultOf(listener)).toEqual([0, 1]);
});

describe('on the device', () => {
  /** Reports how it is watching, and how often the loop turned in half a second. */
  const WATCH = `
    const clock = Clock.open();
    const disruption = new Promise((resolve) => clock.once('disruption', resolve));
    clock.on('error', ({ code }) => console.log(code));
    const keepAlive = setInterval(() => {}, 1e6);
    console.log('listening');
    await disruption;
    const turns = () => performance.nodeTiming.uvMetricsInfo?.loopCount ?? 0;
    const before = turns();
    await sleep(500);
    clearInterval(keepAlive);
    return { watching: clock.diagnostics().watching, calm: turns() - before < 100 };`;

  const NO_TIMERS = `Object.defineProperty(require('./build/Release/vmclock.node'), 'TimerFd', {
      value: class { start() { return true; } set() {} },
    });`;

  function interrupts() {
    const path = tempPath('interrupts');
    execFileSync('mkfifo', [path]);
    const fd = fs.openSync(path, 'r+');
    defer(() => fs.closeSync(fd));
    return { path, raise: () => fs.writeSync(fd, 'x') };
  }

  async function migrateUnder(poll, prelude = '', after = undefined) {
    const fake = newFake({ profile: 'firecracker' });
    const env = { ...preload('device'), DEVICE_PAGE: fake.path, DEVICE_POLL: poll };
    const listener = startScript(prelude + WATCH, env);
    await listener.prints('listening');
    fake.migrate();
    after?.(fake);
    return resultOf(listener);
  }

  test('a notification is enough, with no timer', async () => {
    const { path, raise } = interrupts();
    expect(await migrateUnder(path, NO_TIMERS, raise)).toEqual({
      watching: 'notifications',
      calm: true,
    });
  });

  test.each(['none', 'hangup', 'error'])('poll giving %s falls back to the timer', async (poll) => {
    expect(await migrateUnder(poll)).toEqual({ watching: 'timer', calm: true });
  });

  test.each(['none', 'hangup'])(
    'poll giving %s is not called notifications even at first',
    async (poll) => {
      const env = { ...preload('device'), DEVICE_PAGE: newFake().path, DEVICE_POLL: poll };
      const script = `return Clock.open().on('status', () => {}).diagnostics().watching`;
      expect(await runScript(script, env)).toBe('timer');
    },
  );

  test('notifications outlast a stalled update', async () => {
    const [fake, { path, raise }] = [newFake({ profile: 'firecracker' }), interrupts()];
    const env = { ...preload('device'), DEVICE_PAGE: fake.path, DEVICE_POLL: path };
    const listener = startScript(NO_TIMERS + WATCH, env);
    await listener.prints('listening');
    fake.stallUpdate();
    raise();
    await listener.prints('ETIMEDOUT');
    fake.migrate();
    fake.resumeUpdates();
    expect(await resultOf(listener)).toEqual({ watching: 'notifications', calm: true });
  });

  test('a device that vanishes while it is readable falls back to the timer', async () => {
    const { path, raise } = interrupts();
    const vanish = (fake) => {
      fs.rmSync(fake.path);
      raise();
    };
    expect(await migrateUnder(path, '', vanish)).toEqual({ watching: 'timer', calm: true });
  });

  test('watching keeps neither a process nor a worker alive', async () => {
    const env = {
      ...preload('device'),
      DEVICE_PAGE: newFake().path,
      DEVICE_POLL: interrupts().path,
    };
    const listen = `require('vmclock').Clock.open().on('status', () => {})`;
    const script = `
      await once(new Worker(${JSON.stringify(listen)}, { eval: true }), 'exit');
      return ${listen}.diagnostics().watching;`;
    expect(await runScript(script, env)).toBe('notifications');
  });

  test("a listener's exception is an ordinary uncaught one", async () => {
    const [fake, { path, raise }] = [newFake(), interrupts()];
    const listener = startScript(
      `Clock.open().on('disruption', () => { throw new Error('from a listener'); });
       const keepAlive = setInterval(() => {}, 1e6);
       console.log('listening');
       const [{ message }] = await once(process, 'uncaughtException');
       clearInterval(keepAlive);
       return message;`,
      { ...preload('device'), DEVICE_PAGE: fake.path, DEVICE_POLL: path },
    );
    await listener.prints('listening');
    fake.migrate();
    raise();
    expect(await resultOf(listener)).toBe('from a listener');
  });
});
