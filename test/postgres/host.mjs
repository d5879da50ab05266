// One host of the test: it runs both examples on its own clock, and notes what it did and when.
import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import { Clock } from 'vmclock';
import { Lease } from '../../examples/postgres-lease.mjs';
import { Store } from '../../examples/postgres-store.mjs';
import { DateClock } from './date-clock.js';

const KEYS = Array.from({ length: 32 }, (_, i) => `key ${i}`);
const CONNECTIONS = 3;
/** More than there are connections, so that writes which kept theirs would starve other queries. */
const CLIENTS = 8;
const LEASE = { name: 'leader', lengthMs: 300, marginMs: 2 };

const [way, ...urls] = process.argv.slice(2);
const trueNs = process.hrtime.bigint;
const anyKey = () => KEYS[Math.floor(Math.random() * KEYS.length)];

const clock = way === 'date' ? new DateClock() : Clock.open({ source: 'clockbound' });
const pools = urls.map((connectionString) => new pg.Pool({ connectionString, max: CONNECTIONS }));
const leasePool = new pg.Pool({ connectionString: urls[0], max: 1 });

/** The natural mistake: the store's own wait does nothing, and the reply waits instead. */
const waitsAfterCommit = way === 'late';
const storesClock = {
  nextTimestamp: (options) => clock.nextTimestamp(options),
  isFuture: (ns) => clock.isFuture(ns),
  async waitUntilPast(ns, options) {
    if (!waitsAfterCommit) await clock.waitUntilPast(ns, options);
    // Now and then a host is slow to commit.
    if (Math.random() < 0.05) await sleep(100);
  },
};
const store = new Store(storesClock, pools);

let isCutOff = false;
const network = {
  query: (...args) => (isCutOff ? Promise.reject(new Error('cut off')) : leasePool.query(...args)),
};
const lease = new Lease(clock, network, LEASE);

const history = { writes: [], reads: [], terms: [], failures: [] };
const running = new AbortController();
let loops;

async function write(key) {
  const startNs = trueNs();
  const stamp = await store.put(key, 'value');
  if (waitsAfterCommit) await clock.waitUntilPast(stamp);
  history.writes.push({ key, startNs, endNs: trueNs(), stamp });
}

async function readAndWrite() {
  const [key, startNs] = [anyKey(), trueNs()];
  const entry = await store.get(key);
  if (entry) history.reads.push({ key, startNs, endNs: trueNs(), stamp: entry.stamp });
  await write(anyKey());
  await sleep(Math.random() * 200);
}

/** Leads through a renewal or two, and then loses its database and leads for as long as it may. */
async function leadOnce() {
  const lead = async ({ token, signal, isHeld }) => {
    const term = { token, startNs: trueNs(), endNs: undefined };
    await lease.writeFenced(token, 'value');
    if (await lease.writeFenced(token - 1n, 'stale')) {
      throw new Error('the fence let a stale token through');
    }
    const cut = setTimeout(() => (isCutOff = true), Math.random() * 2 * LEASE.lengthMs);
    // Every other leader goes by its signal alone. One that is never told still stops in the end.
    const goesOn = token % 2n === 0n ? isHeld : () => !signal.aborted;
    const lengthNs = BigInt(LEASE.lengthMs) * 1_000_000n;
    // The true time is read before the sleep, so that a pause cannot make the term look longer.
    for (let atNs = term.startNs; goesOn() && atNs < term.startNs + 10n * lengthNs;) {
      Object.assign(term, { endNs: atNs, wasRenewed: atNs > term.startNs + lengthNs });
      atNs = trueNs();
      await sleep(1);
    }
    clearTimeout(cut);
    isCutOff = false;
    if (term.endNs) history.terms.push(term);
  };
  await lease.lead(lead, { signal: running.signal });
  // Long enough for another host to take over.
  await sleep(LEASE.lengthMs / 2);
}

async function repeat(action) {
  while (!running.signal.aborted) {
    await action().catch((error) => {
      if (error !== running.signal.reason) history.failures.push(error.message);
    });
  }
}

const commands = {
  async prepare() {
    for (const pool of pools) await pool.query('DROP TABLE IF EXISTS entries, leases, results');
    await store.createTables();
    await lease.createTables();
  },
  setOffset(offsetMs) {
    if (way === 'date') clock.offsetMs = offsetMs;
  },
  start() {
    loops = Promise.all([leadOnce, ...Array(CLIENTS).fill(readAndWrite)].map(repeat));
  },
  async queryEveryPool() {
    for (const pool of [...pools, leasePool]) await pool.query('SELECT 1');
  },
  async writeEveryKey() {
    await Promise.all(KEYS.map(write));
  },
  async stop() {
    running.abort();
    await loops;
    await Promise.all([...pools, leasePool].map((pool) => pool.end()));
    return history;
  },
};

process.on('message', async ({ id, name, argument }) => {
  process.send({ id, result: await commands[name](argument) });
});
process.on('disconnect', () => process.exit());
