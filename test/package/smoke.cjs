'use strict';
// The main job, end to end, for an installed package or an addon that was built another way.
const assert = require('node:assert/strict');
const { once } = require('node:events');
const fs = require('node:fs');
const net = require('node:net');
const { Clock, VMClockShmReader } = require('vmclock');
const { IdGenerator } = require('vmclock/ids');
const { FileLatch, Latch, Mutex, SeqLock } = require('vmclock/sync');
const { FakeVMClock, ManualClock } = require('vmclock/testing');

/** The addon finds Node's OpenSSL and begins a key exchange with it. Bun and Deno export none. */
async function checkNts() {
  const server = net.createServer();
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { path } = new FakeVMClock({ profile: 'qemu' });
  const servers = [`nts://127.0.0.1:${server.address().port}`];
  const open = () => Clock.open({ source: 'ntp', path, ntp: { servers } });
  if (process.versions.bun || process.versions.deno) {
    assert.throws(open, { code: 'ENOTSUP' });
  } else {
    const [clock, signal] = [open(), AbortSignal.timeout(60_000)];
    const [socket] = await once(server, 'connection', { signal });
    const [clientHello] = await once(socket, 'data', { signal });
    assert.ok(clientHello.includes('ntske/1'));
    socket.destroy();
    clock.close();
  }
  server.close();
}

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
  // From a wait that only spins to one that sleeps several times.
  for (const maxErrorNs of [10_000, 1_000_000, 20_000_000]) {
    fake.setMaxErrorNs(maxErrorNs);
    const timestamp = clock.timestamp();
    await clock.waitUntilPast(timestamp);
    assert.ok(BigInt(Date.now() + 1) * 1_000_000n > timestamp);
  }
  const manual = new ManualClock();
  await Promise.all([manual.waitUntilPast(manual.timestamp()), manual.advance(1)]);
  const ids = new IdGenerator(clock);
  assert.ok(ids.uuidv7() < ids.uuidv7());

  const reader = new VMClockShmReader(fake.path);
  const disrupted = new AbortController();
  clock.once('disruption', () => disrupted.abort());
  fake.migrate();
  assert.equal(reader.snapshot().disruptionMarker, 1n);
  await assert.rejects(clock.waitUntilPast(2n ** 62n, { signal: disrupted.signal }), {
    name: 'AbortError',
  });
  assert.throws(() => new VMClockShmReader(`${fake.path}.missing`), { code: 'ENOENT' });
  fs.truncateSync(fake.path);
  assert.equal(clock.now().status, 'unknown');
  assert.throws(() => reader.snapshot(), { code: 'EPROTO' });

  for (const shared of [
    new SeqLock(4),
    new Latch(4),
    FileLatch.openWriter(`${fake.path}.latch`, 4),
  ]) {
    shared.write(Int32Array.of(7));
    assert.equal(shared.read(new Int32Array(1))[0], 7);
  }
  const mutex = new Mutex();
  assert.deepEqual(await Promise.all([1, 2].map((n) => mutex.withLockAsync(() => n))), [1, 2]);

  await checkNts();

  const [addon] = /(\/[^/\n]*){1,3}\.node/.exec(fs.readFileSync('/proc/self/maps', 'utf8')) ?? [];
  console.log(`smoke: ok on ${process.arch}, with ${addon}`);
}

main();
