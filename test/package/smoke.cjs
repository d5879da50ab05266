'use strict';
// The main job, end to end, for an installed package or an addon that was built another way.
const assert = require('node:assert/strict');
const fs = require('node:fs');
const { Clock, VMClockShmReader } = require('vmclock');
const { Latch, SeqLock } = require('vmclock/sync');
const { FakeVMClock } = require('vmclock/testing');

async function main() {
  const fake = new FakeVMClock();
  const clock = Clock.open({ path: fake.path });
  assert.equal(clock.source, 'vmclock');
  for (let i = 0; i < 1000; i++) {
    const [beforeMs, { earliest, latest, status }, afterMs] = [Date.now(), clock.now(), Date.now()];
    assert.equal(status, 'synchronized');
    assert.ok(
      latest >= BigInt(beforeMs) * 1_000_000n && earliest <= BigInt(afterMs + 1) * 1_000_000n,
    );
  }
  const { latest } = clock.now();
  await clock.waitUntilPast(latest);
  assert.ok(BigInt(Date.now() + 1) * 1_000_000n > latest);

  const reader = new VMClockShmReader(fake.path);
  fake.migrate();
  assert.equal(reader.snapshot().disruptionMarker, 1n);
  fs.truncateSync(fake.path);
  assert.equal(clock.now().status, 'unknown');
  assert.throws(() => reader.snapshot(), { code: 'EPROTO' });

  for (const shared of [new SeqLock(4), new Latch(4)]) {
    shared.write(Int32Array.of(7));
    assert.equal(shared.read(new Int32Array(1))[0], 7);
  }
  const addon = Object.keys(require.cache).find((file) => file.endsWith('.node'));
  console.log(`smoke: ok on ${process.arch}, with ${addon.split('/').slice(-3).join('/')}`);
}

main();
