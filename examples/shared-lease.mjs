// Workers share one lease, stamped by the Clock. Its holder acts only while it is certainly valid,
// and another takes it only once it has certainly expired.
//
//   npx vmclock simulate -- node examples/shared-lease.mjs
import { isMainThread, threadId, Worker, workerData } from 'node:worker_threads';
import { Clock } from 'vmclock';
import { SeqLock } from 'vmclock/sync';

const LEASE_NS = 50_000_000n;
const [HOLDER, EXPIRES_NS] = [0, 1];

async function work(lease) {
  const clock = Clock.open();
  const me = BigInt(threadId);
  const seen = new BigInt64Array(2);

  let won = false;
  while (!won) {
    await clock.waitUntilPast(lease.read(seen)[EXPIRES_NS]);
    const { earliest } = await clock.waitForSync();
    won = lease.update((bytes) => {
      const current = new BigInt64Array(bytes.buffer);
      if (current[EXPIRES_NS] >= earliest) return false;
      current.set([me, earliest + LEASE_NS]);
      console.log(`worker ${me} holds the lease from ${earliest} to ${current[EXPIRES_NS]}`);
      return true;
    });
  }
  while (lease.read(seen)[HOLDER] === me && clock.isFuture(seen[EXPIRES_NS])) {
    // The work that only the holder may do goes here.
  }
}

if (isMainThread) {
  const { buffer } = new SeqLock(16);
  for (let i = 0; i < 3; i++) new Worker(new URL(import.meta.url), { workerData: buffer });
} else {
  await work(SeqLock.from(workerData));
}
