// What can befall the examples that a run of healthy hosts does not bring about.
import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import { Clock } from 'vmclock';
import { FakeVMClock, ManualClock } from 'vmclock/testing';
import { Lease } from '../../examples/postgres-lease.mjs';
import { Store } from '../../examples/postgres-store.mjs';

async function hostIsPausedInTransaction({ clock, newPool }) {
  let pause, resume;
  const [paused, resumed] = [new Promise((to) => (pause = to)), new Promise((to) => (resume = to))];
  const pausingClock = {
    nextTimestamp: (options) => clock.nextTimestamp(options),
    isFuture: (ns) => clock.isFuture(ns),
    waitUntilPast: (ns) => (pause(), resumed.then(() => clock.waitUntilPast(ns))),
  };
  const put = new Store(pausingClock, [newPool()]).put('key', 'paused');
  await paused;

  // More writes wait for its lock than there are connections.
  const store = new Store(clock, [newPool()]);
  await Promise.all([1, 2, 3].map(() => store.put('key', 'healthy')));
  resume();
  const stamp = await put;
  assert.deepEqual(await store.get('key'), { value: 'paused', stamp });
}

async function hostIsPausedUnseen({ newPool }) {
  const clock = new ManualClock();
  const [here, there] = [clock, clock.peer()].map((each) => new Store(each, [newPool()]));
  await clock.pause(60_000);
  const ticking = setInterval(() => clock.advance(1), 1);
  const [first, second] = [await there.put('first', 'value'), await here.put('second', 'value')];
  clearInterval(ticking);
  assert(first < second, 'a write after a pause was stamped before an acknowledged one');
}

async function lockIsHeldForGood({ clock, newPool }) {
  const holder = await newPool().connect();
  await holder.query("SELECT pg_advisory_lock(hashtext('key'))");
  const store = new Store(clock, [newPool()]);
  const puts = [1, 2, 3].map(() => store.put('key', 'value'));
  await sleep(50);
  await store.put('unrelated', 'value');
  holder.release(true);
  await Promise.all(puts);
}

async function stampsWerePushedAhead({ fake, clock, newPool }) {
  fake.setMaxErrorNs(1e9);
  clock.timestamp();
  fake.setMaxErrorNs(1000);
  const [pool, aheadNs] = [newPool(), clock.timestamp()];
  let connectedEarly = false;
  pool.on('acquire', () => (connectedEarly ||= clock.isFuture(aheadNs - 1_000_000n)));
  await new Store(clock, [pool]).put('key', 'value');
  assert(!connectedEarly, 'a write held a connection while its stamps were ahead');
}

async function leaseEndsBeforeItsReply({ newPool }) {
  const [clock, pool] = [new ManualClock(), newPool()];
  let replies = 0;
  const slowPool = {
    async query(...args) {
      const result = await pool.query(...args);
      if (++replies === 1) await clock.advance(2000);
      return result;
    },
  };
  const lease = new Lease(clock, slowPool, { name: 'slow', lengthMs: 1000 });
  assert.deepEqual(await lease.lead(({ token, isHeld }) => [token, isHeld()]), [2n, true]);
}

async function boundIsWiderThanLease({ newPool }) {
  const clock = new ManualClock({ errorNs: 3e9 });
  const lease = new Lease(clock, newPool(), { name: 'wide', lengthMs: 1000 });
  const led = lease.lead(({ token, isHeld }) => [token, isHeld()]);
  await sleep(100);
  clock.setErrorNs(1000);
  assert.deepEqual(await led, [1n, true]);
}

export async function checkMishaps(connectionString) {
  const pools = [];
  const newPool = () => pools[pools.push(new pg.Pool({ connectionString, max: 2 })) - 1];
  const fake = new FakeVMClock();
  const clock = Clock.open({ source: 'vmclock', path: fake.path });
  await new Store(clock, [newPool()]).createTables();
  await new Lease(clock, newPool(), { name: 'any' }).createTables();
  for (const mishap of [
    hostIsPausedInTransaction,
    hostIsPausedUnseen,
    lockIsHeldForGood,
    stampsWerePushedAhead,
    leaseEndsBeforeItsReply,
    boundIsWiderThanLease,
  ]) {
    await mishap({ fake, clock, newPool });
  }
  await Promise.all(pools.map((pool) => pool.end()));
  clock.close();
  fake.close();
}
