import { join } from 'node:path';
import { tempFolder, tempPath } from '../support/cleanup';
import { injectKernel, newDaemon, newFake, openClock, pageFile, thrownBy } from '../support/clocks';
import { hostWith, NO_DAEMON } from '../support/kernel';
import { eventually, preload, resultOf, runScript, startScript } from '../support/processes';

const NO_ESTIMATE = { maxerrorUs: 16e6 };

test.each([
  ['synchronized', 1, {}, 'vmclock'],
  ['unreliable', 1, {}, 'vmclock'],
  ['initializing', 1, {}, 'clockbound'],
  ['initializing', 0, {}, 'system'],
  ['initializing', 0, NO_ESTIMATE, 'vmclock'],
  ['without time', 0, NO_ESTIMATE, 'clockbound'],
  ['without time', 3, {}, 'clockbound'],
])('a page %s, ClockBound status %i and kernel %j give %s', (page, status, kernel, expected) => {
  const fake = newFake({ profile: page === 'without time' ? 'qemu' : 'precise' });
  if (page !== 'without time') fake.setStatus(page as never);
  injectKernel(kernel);
  const clock = openClock({ path: fake.path, clockboundPath: newDaemon(3).publish({ status }) });
  expect(clock.source).toBe(expected);
  expect(clock.diagnostics().sources.map(({ source }) => source)).toEqual([
    'vmclock',
    'clockbound',
    'system',
  ]);
  expect(clock.now().status).toBe(
    clock.diagnostics().sources.find(({ source }) => source === expected).status,
  );
});

test('moves up from a system source with no bound, and never back down', async () => {
  const [fake, daemon] = [newFake({ profile: 'qemu' }), newDaemon(2)];
  injectKernel();
  const clock = openClock({ path: fake.path, clockboundPath: daemon.publish({ status: 0 }) });
  daemon.publish({ marker: 1n });
  expect([clock.now().status, clock.source]).toEqual(['synchronized', 'system']);

  fake.migrate();
  await eventually(() => expect(clock.now().status).toBe('synchronized'));
  expect(clock.source).toBe('clockbound');

  daemon.publish({ marker: 1n, status: 0 });
  expect(await clock.waitForSync({ timeoutMs: 1200 }).catch(({ code }) => code)).toBe('ETIMEDOUT');
  expect(clock.source).toBe('clockbound');
});

test('a daemon that does not watch the marker is no way out of a disruption', async () => {
  const [fake, daemon] = [newFake({ profile: 'qemu' }), newDaemon(2)];
  injectKernel();
  const clock = openClock({ path: fake.path, clockboundPath: daemon.publish({ status: 0 }) });
  daemon.publish({ disruptionSupport: 0 });
  fake.migrate();
  await expect(clock.waitForSync({ timeoutMs: 1300 })).rejects.toThrow(/status disrupted/);
});

test('looking again neither waits again for a dead daemon, nor follows the working directory', async () => {
  const daemon = newDaemon(2);
  daemon.publish({ generation: 3 });
  const script = `
    const fake = new FakeVMClock({ profile: 'qemu' });
    process.chdir(require('node:path').dirname(path));
    const clock = Clock.open({ path: fake.path, clockboundPath: 'shm' });
    process.chdir('/');
    fake.migrate();
    await sleep(1100);
    const sleeps = () => process.resourceUsage().voluntaryContextSwitches;
    const before = sleeps();
    return [clock.diagnostics().sources[1].error.code, sleeps() - before < 10];`;
  expect(await runScript(script, hostWith({ PAGE: daemon.path }))).toEqual(['ETIMEDOUT', true]);
});

test.each(['precise', 'qemu'])(
  'no source hides that a %s page has turned unreliable',
  (profile) => {
    const fake = newFake({ profile });
    fake.setStatus('initializing');
    injectKernel();
    const earlier = openClock({ path: fake.path });
    expect([earlier.source, earlier.now().status]).toEqual(['system', 'synchronized']);
    fake.setStatus('unreliable');
    for (const clock of [earlier, openClock({ path: fake.path })]) {
      expect([clock.now().status, clock.now().status]).toEqual(['unknown', 'unknown']);
      const { reason } = clock.diagnostics().sources.find(({ source }) => source === clock.source);
      expect(reason).toMatch(/unreliable/);
    }
  },
);

test('a path that was given has to work, whatever the source', () => {
  const { path } = newFake();
  expect(thrownBy(() => openClock({ path: tempPath() })).code).toBe('ENOENT');
  expect(thrownBy(() => openClock({ source: 'system', path: pageFile({ magic: 1 }) })).code).toBe(
    'EPROTO',
  );
  expect(thrownBy(() => openClock({ path, clockboundPath: tempPath() })).code).toBe('ENOENT');
});

test('only the page serves other timescales', () => {
  const clockboundPath = newDaemon(3).path;
  expect(openClock({ path: newFake().path, clockboundPath, timescale: 'TAI' }).source).toBe(
    'vmclock',
  );
  const path = newFake({ profile: 'qemu' }).path;
  expect(thrownBy(() => openClock({ path, clockboundPath, timescale: 'tai' })).code).toBe(
    'ENOTSUP',
  );
});

test('refuses wrong options by name', () => {
  expect(() => openClock({ source: 'gps' })).toThrow(/source must be one of auto, vmclock/);
  expect(() => openClock({ timeScale: 'tai' })).toThrow(/"timeScale"/);
  expect(() => openClock('/dev/vmclock0')).toThrow(/options must be an object/);
});

describe('with no arguments', () => {
  const host = (env = {}) => ({ ...preload('device'), CLOCKBOUND_FOLDER: tempFolder(), ...env });
  const describeChoice = `
    const clock = Clock.open();
    const { sources, seesMigrations } = clock.diagnostics();
    return [clock.source, seesMigrations, ...sources.slice(0, 2).map((s) => s.error?.code ?? s.path)];`;

  test('skips what is missing or forbidden, and says why', async () => {
    expect(await runScript(describeChoice, host())).toEqual(['system', false, 'ENOENT', 'ENOENT']);
    const denied = host({ DEVICE_PAGE: pageFile(), DEVICE_DENIED: '1' });
    expect(await runScript(describeChoice, denied)).toEqual(['system', false, 'EACCES', 'ENOENT']);
  });

  test('takes the best ClockBound segment beside a device with no time', async () => {
    const env = host({ DEVICE_PAGE: newFake({ profile: 'firecracker' }).path });
    newDaemon(2, join(env.CLOCKBOUND_FOLDER, 'shm0'));
    const v3 = newDaemon(3, join(env.CLOCKBOUND_FOLDER, 'shm1'));
    const choice = (name) => ['clockbound', true, 'ENOTSUP', `/var/run/clockbound/${name}`];
    expect(await runScript(describeChoice, env)).toEqual(choice('shm1'));
    v3.publish({ status: 0 });
    expect(await runScript(describeChoice, env)).toEqual(choice('shm0'));
  });

  test('finds a daemon that starts later, looking at most once a second', async () => {
    const env = hostWith({
      DEVICE_PAGE: pageFile({ counterId: 0xff }),
      KERNEL_ESTIMATE: NO_DAEMON,
    });
    const waiting = startScript(
      `const startMs = performance.now();
       const clock = Clock.open();
       console.log('opened');
       await clock.waitForSync();
       return [clock.source, performance.now() - startMs > 900];`,
      env,
    );
    await waiting.prints('opened');
    newDaemon(2, join(env.CLOCKBOUND_FOLDER, 'shm0'));
    expect(await resultOf(waiting)).toEqual(['clockbound', true]);
  });

  test.each([2, 3])('stays on ClockBound %i with no page, which gives no bound', async (layout) => {
    const script = `
      const clock = Clock.open();
      const seen = [clock.source, clock.now().status, clock.diagnostics().sources[1].reason];
      process.env.DEVICE_PAGE = path;
      return [...seen, (await clock.waitForSync()).status];`;
    const env = hostWith({
      VMCLOCK_CLOCKBOUND_PATH: newDaemon(layout).path,
      PAGE: pageFile({ counterId: 0xff }),
    });
    expect(await runScript(script, env)).toEqual([
      'clockbound',
      'unknown',
      expect.stringMatching(/Pass the device in/),
      'synchronized',
    ]);
  });

  test('where adjtimex is fatal, only a clock that may need it dies', async () => {
    const script = `
      const clock = Clock.open();
      console.log(JSON.stringify([clock.now().status, clock.diagnostics().sources[2].reason]));
      process.exit();`;
    const on = (env) => startScript(script, hostWith({ KERNEL_ESTIMATE: 'kill', ...env }));
    const noTime = { DEVICE_PAGE: pageFile({ counterId: 0xff }) };
    const daemon = { ...noTime, VMCLOCK_CLOCKBOUND_PATH: newDaemon(2).path };
    for (const env of [{ DEVICE_PAGE: newFake().path }, daemon]) {
      expect(await resultOf(on(env))).toEqual([
        'synchronized',
        expect.stringMatching(/^Not asked/),
      ]);
    }
    expect((await on(noTime).done).signal).toBe('SIGSYS');
  });

  test('follows VMCLOCK_PATH, which counts as given', async () => {
    const read = 'try { return Clock.open().source; } catch (error) { return error.message; }';
    expect(await runScript(read, { VMCLOCK_PATH: newFake().path })).toBe('vmclock');
    expect(await runScript(read, { VMCLOCK_PATH: tempPath() })).toMatch(/ENOENT.*VMCLOCK_PATH/);
  });
});
