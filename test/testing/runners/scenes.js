'use strict';
// What has to go on working under each runner's fake timers. It loads the package only when called,
// so that they can be installed first.
const assert = require('node:assert/strict');

module.exports = async function play(runAllTimers) {
  const { Clock } = require('vmclock');
  const { Mutex } = require('vmclock/sync');
  const { FakeVMClock, ManualClock } = require('vmclock/testing');

  // Left open on purpose: its folder must go all the same.
  const fake = new FakeVMClock();
  const clock = Clock.open({ path: fake.path });
  const disruption = new Promise((resolve) => clock.once('disruption', resolve));
  const far = clock.waitUntilPast(2n ** 62n).catch(({ code }) => code);
  runAllTimers();

  for (let i = 0; i < 200; i++) await clock.waitUntilPast(clock.timestamp() + BigInt(i * 2000));
  await assert.rejects(clock.waitForSync({ maxErrorNs: 0, timeoutMs: 5 }), { code: 'ETIMEDOUT' });
  fake.migrate();
  assert.deepEqual({ ...(await disruption) }, { previous: 0n, current: 1n });
  clock.close();
  assert.equal(await far, 'EBADF');

  const mutex = new Mutex();
  mutex.lock();
  await assert.rejects(mutex.lockAsync({ timeoutMs: 5 }), { code: 'ETIMEDOUT' });

  const manual = new ManualClock();
  await Promise.all([manual.waitUntilPast(manual.timestamp()), manual.advance(1)]);
};
