import { injectKernel, newDaemon, newFake, openClock, thrownBy, UNKNOWN } from '../support/clocks';
import { hostWith } from '../support/kernel';
import { runScript } from '../support/processes';

const noTime = () => newFake({ profile: 'qemu' }).path;
const blindDaemon = () => newDaemon(2).publish({ disruptionSupport: 0 });

test('takes a page with time, even before it has a bound, and ClockBound beside a page', () => {
  injectKernel();
  const fake = newFake();
  fake.setStatus('initializing');
  const clock = openClock({ strict: true, path: fake.path, clockboundPath: blindDaemon() });
  expect([clock.source, clock.now()]).toEqual(['vmclock', UNKNOWN]);
  const beside = openClock({ strict: true, path: noTime(), clockboundPath: newDaemon(3).path });
  expect([beside.source, beside.now().status]).toEqual(['clockbound', 'synchronized']);
});

test.each([
  ['system', /kernel's estimate does not stay true/],
  ['clockbound', /without disruption support/],
  ['auto', /carries no time.*without disruption support.*kernel's estimate/],
])('refuses %s where nothing covers a migration, and says why', (source, reason) => {
  injectKernel();
  const options = { strict: true, source, path: noTime(), clockboundPath: blindDaemon() };
  expect(thrownBy(() => openClock(options))).toMatchObject({
    code: 'ENOTSUP',
    message: expect.stringMatching(reason),
  });
});

test('refuses ClockBound with no page', async () => {
  const script = 'try { Clock.open({ strict: true }); } catch (error) { return error.message; }';
  const env = hostWith({ VMCLOCK_CLOCKBOUND_PATH: newDaemon(3).path });
  expect(await runScript(script, env)).toMatch(/^ENOTSUP.*Pass the device in/);
});

test('has no bound once the daemon comes back without its disruption support', () => {
  const daemon = newDaemon(3);
  const clock = openClock({ strict: true, path: noTime(), clockboundPath: daemon.path });
  daemon.publish({ disruptionSupport: 0 });
  expect([clock.now(), clock.now()]).toEqual([UNKNOWN, UNKNOWN]);
});

test('is true or false', () => {
  expect(() => openClock({ strict: 'false' })).toThrow(/strict must be true or false/);
});
