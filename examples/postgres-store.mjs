// A key-value store over several PostgreSQL databases, whose stamps give one true order. A write
// that starts after another was acknowledged or read gets the later stamp, whichever hosts and
// databases the two use. A read that starts after either sees every write to its key that has an
// earlier stamp.
//
//   npm install pg
//   npx vmclock simulate -- node examples/postgres-store.mjs postgres:///shard0 postgres:///shard1
import { createHash } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { pathToFileURL } from 'node:url';
import pg from 'pg';
import { Clock, ShmError, Timestamp } from 'vmclock';

/** A write waits for about twice the error, so it does not start under a wider bound than this. */
const MAX_ERROR_NS = 50_000_000;

/** How long a transaction may keep its connection while it waits for the clock or for a lock. */
const HOLD_MS = 200;

/** After this long, the database takes its locks back from a host that is paused or lost. */
const ABANDONED_MS = 2000;

/** How long a request goes on trying, which has to cover a migration. */
const TIMEOUT_MS = 30_000;

/** PostgreSQL's codes for those two limits, after which a transaction is certainly rolled back. */
const ROLLED_BACK = ['55P03', '25P03'];

export class Store {
  #clock;
  #pools;

  constructor(clock, pools) {
    this.#clock = clock;
    this.#pools = pools;
  }

  async createTables() {
    for (const pool of this.#pools) {
      await pool.query(`
        CREATE TABLE IF NOT EXISTS entries (
          key text PRIMARY KEY, value text NOT NULL, stamp timestamptz NOT NULL
        )`);
    }
  }

  /** A read needs no clock, so it goes on through a migration. */
  get(key) {
    return withRetries(() => inTransaction(this.#poolOf(key), (db) => this.#read(db, key)));
  }

  /** Resolves with the write's stamp. */
  put(key, value) {
    return withRetries(async (signal) => {
      // The long waits come here, where the write holds no connection and no lock: for a migration
      // to end, and for stamps that a wide bound has pushed ahead elsewhere in this process.
      const trial = await this.#clock.nextTimestamp({ maxErrorNs: MAX_ERROR_NS, signal });
      if (this.#clock.isFuture(trial - 1_000_000n))
        await this.#clock.waitUntilPast(trial, { signal });
      return inTransaction(this.#poolOf(key), (db) => this.#write(db, key, value));
    });
  }

  async #read(db, key) {
    // A write may have its stamp and not yet have committed. The lock waits for it, and is in a
    // statement of its own so that the next one sees the result.
    await db.query('SELECT pg_advisory_xact_lock_shared(hashtext($1))', [key]);
    // As text, because the driver would make a Date of it and lose the microseconds.
    const sql = 'SELECT value, stamp::text FROM entries WHERE key = $1';
    const [row] = (await db.query(sql, [key])).rows;
    return row && { value: row.value, stamp: Timestamp.from(row.stamp) };
  }

  async #write(db, key, value) {
    // Lock first and stamp second, so that the writes to one key commit in the order of their stamps.
    await db.query('SELECT pg_advisory_xact_lock(hashtext($1))', [key]);
    const stamp = await this.#stamp();
    await db.query(
      `INSERT INTO entries VALUES ($1, $2, $3)
       ON CONFLICT (key) DO UPDATE SET value = $2, stamp = $3`,
      [key, value, Timestamp.toISO(stamp)],
    );
    // The wait comes before COMMIT, since from then on others can read the row and act on it.
    await this.#clock.waitUntilPast(stamp, { timeoutMs: HOLD_MS });
    return stamp;
  }

  /** A fresh stamp keeps the order through a pause of this VM too, but some sources give none. */
  async #stamp() {
    const options = {
      maxErrorNs: MAX_ERROR_NS,
      resolutionNs: 1000, // what a timestamptz holds, so that PostgreSQL has nothing to round
    };
    try {
      return await this.#clock.nextTimestamp({ ...options, fresh: true, timeoutMs: HOLD_MS });
    } catch (error) {
      // If your VMs can be paused, let this error through instead.
      if (error.code !== 'ENOTSUP') throw error;
      return this.#clock.nextTimestamp({ ...options, timeoutMs: 0 });
    }
  }

  #poolOf(key) {
    const hash = createHash('sha256').update(key).digest().readUInt32BE();
    return this.#pools[hash % this.#pools.length];
  }
}

async function withRetries(attempt) {
  const signal = AbortSignal.timeout(TIMEOUT_MS);
  for (;;) {
    try {
      return await attempt(signal);
    } catch (error) {
      const gaveUpOnClock = error instanceof ShmError && error.kind === 'WaitTimedOut';
      if (signal.aborted || !(gaveUpOnClock || ROLLED_BACK.includes(error.code))) throw error;
    }
    // This leaves the connections to other requests meanwhile.
    await sleep(Math.random() * HOLD_MS);
  }
}

async function inTransaction(pool, work) {
  const db = await pool.connect();
  // The pool listens for errors only on its idle connections.
  let broken;
  const noteBroken = (error) => (broken ??= error);
  db.on('error', noteBroken);
  try {
    await db.query(`
      BEGIN ISOLATION LEVEL READ COMMITTED;
      SET LOCAL lock_timeout = ${HOLD_MS};
      SET LOCAL idle_in_transaction_session_timeout = ${ABANDONED_MS}`);
    const result = await work(db);
    await db.query('COMMIT');
    return result;
  } catch (error) {
    const cause = broken ?? error;
    await db.query('ROLLBACK').catch(noteBroken);
    throw cause;
  } finally {
    db.off('error', noteBroken);
    db.release(broken);
  }
}

if (import.meta.url === pathToFileURL(process.argv[1] ?? '').href) {
  const urls = process.argv.slice(2);
  if (urls.length === 0) throw new Error('Give the URL of each database.');
  const pools = urls.map((connectionString) => new pg.Pool({ connectionString }));
  // With no listener, a restart of the database would end the process.
  for (const pool of pools) pool.on('error', (error) => console.error(error.message));
  const store = new Store(Clock.open(), pools);
  await store.createTables();
  for (const key of ['order', 'payment', 'receipt']) {
    await store.put(key, 'done');
    console.log(Timestamp.toISO((await store.get(key)).stamp), key);
  }
  await Promise.all(pools.map((pool) => pool.end()));
}
