// A key-value store over several PostgreSQL databases, whose stamps give one true order. A write
// that starts after another was acknowledged or read gets the later stamp, whichever hosts and
// databases the two use.
//
//   npm install pg
//   npx vmclock simulate -- node examples/postgres-store.mjs postgres:///shard0 postgres:///shard1
import { createHash } from 'node:crypto';
import { pathToFileURL } from 'node:url';
import pg from 'pg';
import { Clock, ShmError, Timestamp } from 'vmclock';

/** A write waits for about twice the error, so it does not start under a wider bound than this. */
const MAX_ERROR_NS = 50_000_000;

/** How long a write may keep its connection and its lock while it waits for the clock. */
const HOLD_MS = 200;

/** How long a write may take in all, which has to cover a migration. */
const TIMEOUT_MS = 30_000;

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
  async get(key) {
    // As text, because the driver would make a Date of it and lose the microseconds.
    const sql = 'SELECT value, stamp::text FROM entries WHERE key = $1';
    const [row] = (await this.#poolOf(key).query(sql, [key])).rows;
    return row && { value: row.value, stamp: Timestamp.from(row.stamp) };
  }

  /** Resolves with the write's stamp. */
  async put(key, value) {
    const signal = AbortSignal.timeout(TIMEOUT_MS);
    for (;;) {
      // A migration is waited out here, where the write holds no connection and no lock.
      await this.#clock.waitForSync({ maxErrorNs: MAX_ERROR_NS, signal });
      try {
        return await inTransaction(this.#poolOf(key), (db) => this.#write(db, key, value));
      } catch (error) {
        // If the bound went in mid-transaction, that has been rolled back and can be tried again.
        if (!(error instanceof ShmError && error.kind === 'WaitTimedOut')) throw error;
      }
    }
  }

  async #write(db, key, value) {
    // Lock first and stamp second, so that the writes to one key commit in the order of their stamps.
    await db.query('SELECT pg_advisory_xact_lock(hashtext($1))', [key]);
    const stamp = await this.#clock.nextTimestamp({
      maxErrorNs: MAX_ERROR_NS,
      resolutionNs: 1000, // what a timestamptz holds, so that PostgreSQL has nothing to round
      timeoutMs: 0,
    });
    await db.query(
      `INSERT INTO entries VALUES ($1, $2, $3)
       ON CONFLICT (key) DO UPDATE SET value = $2, stamp = $3`,
      [key, value, Timestamp.toISO(stamp)],
    );
    // The wait comes before COMMIT, since from then on others can read the row and act on it.
    await this.#clock.waitUntilPast(stamp, { timeoutMs: HOLD_MS });
    return stamp;
  }

  #poolOf(key) {
    const hash = createHash('sha256').update(key).digest().readUInt32BE();
    return this.#pools[hash % this.#pools.length];
  }
}

async function inTransaction(pool, work) {
  const db = await pool.connect();
  // A connection that breaks between two queries would otherwise end the process.
  let broken;
  const noteBroken = (error) => (broken = error);
  db.on('error', noteBroken);
  try {
    await db.query('BEGIN');
    const result = await work(db);
    await db.query('COMMIT');
    return result;
  } catch (error) {
    await db.query('ROLLBACK').catch(noteBroken);
    throw error;
  } finally {
    db.off('error', noteBroken);
    db.release(broken);
  }
}

if (import.meta.url === pathToFileURL(process.argv[1] ?? '').href) {
  const urls = process.argv.slice(2);
  if (urls.length === 0) throw new Error('Give the URL of each database.');
  const pools = urls.map((connectionString) => new pg.Pool({ connectionString }));
  const store = new Store(Clock.open(), pools);
  await store.createTables();
  for (const key of ['order', 'payment', 'receipt']) {
    await store.put(key, 'done');
    console.log(Timestamp.toISO((await store.get(key)).stamp), key);
  }
  await Promise.all(pools.map((pool) => pool.end()));
}
