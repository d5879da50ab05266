// A leader lease in PostgreSQL, with a fencing token. The leader acts only while the end of its
// lease is certainly ahead, and another host takes over only once that end is certainly past, so no
// two terms overlap. No connection is held during a wait.
//
//   npm install pg
//   npx vmclock simulate -- node examples/postgres-lease.mjs postgres:///app   # in two terminals
import { setTimeout as sleep } from 'node:timers/promises';
import { pathToFileURL } from 'node:url';
import pg from 'pg';
import { Clock, Timestamp } from 'vmclock';

/** A timestamptz holds microseconds, and PostgreSQL would round to the nearest, not down. */
const roundDown = (ns) => ns - (ns % 1000n);

export class Lease {
  #clock;
  #pool;
  #name;
  #lengthMs;
  #marginMs;

  /** `marginMs` is the time that the leader's work needs in order to stop. */
  constructor(clock, pool, { name, lengthMs = 10_000, marginMs = lengthMs / 10 }) {
    this.#clock = clock;
    this.#pool = pool;
    this.#name = name;
    this.#lengthMs = lengthMs;
    this.#marginMs = marginMs;
  }

  async createTables() {
    await this.#pool.query(`
      CREATE TABLE IF NOT EXISTS leases (
        name text PRIMARY KEY, token bigint NOT NULL, ends_at timestamptz NOT NULL
      );
      CREATE TABLE IF NOT EXISTS results (
        name text PRIMARY KEY, token bigint NOT NULL, value text NOT NULL
      )`);
  }

  /**
   * Waits to become the leader, unless `signal` aborts first, and renews the lease for as long as
   * `work(term)` runs. The work must stop when `term.signal` aborts. An event loop that is blocked
   * delays that, so `term.isHeld()` asks the clock itself. If the database fails before the term has
   * begun, this rejects, and can be called again.
   */
  async lead(work, { signal } = {}) {
    const lease = await this.#acquire(signal);
    const term = new AbortController();
    const resign = () => term.abort(signal.reason);
    if (signal?.aborted) resign();
    signal?.addEventListener('abort', resign);
    this.#keep(lease, term).catch((error) => term.abort(error));
    try {
      return await work({
        token: lease.token,
        signal: term.signal,
        isHeld: () => !term.signal.aborted && this.#clock.isFuture(lease.endNs),
      });
    } finally {
      signal?.removeEventListener('abort', resign);
      term.abort();
    }
  }

  /**
   * No clock can stop a write that is already on its way when the term ends. The token can: once a
   * later leader has written, this refuses the earlier one and gives false.
   */
  async writeFenced(token, value) {
    const { rowCount } = await this.#pool.query(
      `INSERT INTO results VALUES ($1, $2, $3)
       ON CONFLICT (name) DO UPDATE SET token = $2, value = $3 WHERE results.token <= $2`,
      [this.#name, token, value],
    );
    return rowCount === 1;
  }

  async #acquire(signal) {
    for (;;) {
      const { earliest } = await this.#tightBound(signal);
      const endNs = this.#endFrom(earliest);
      const taken = await this.#pool.query(
        `INSERT INTO leases VALUES ($1, 1, $2)
         ON CONFLICT (name) DO UPDATE SET token = leases.token + 1, ends_at = $2
           WHERE leases.ends_at < $3
         RETURNING token`,
        [this.#name, Timestamp.toISO(endNs), Timestamp.toISO(roundDown(earliest))],
      );
      // After a slow reply or a migration, the term may be over before it has begun.
      const isInTime = this.#clock.isFuture(endNs - BigInt(Math.ceil(this.#marginMs * 1e6)));
      if (taken.rowCount === 1 && isInTime) return { token: BigInt(taken.rows[0].token), endNs };

      const sql = 'SELECT ends_at::text FROM leases WHERE name = $1';
      const [held] = (await this.#pool.query(sql, [this.#name])).rows;
      if (held) await this.#clock.waitUntilPast(Timestamp.from(held.ends_at), { signal });
    }
  }

  /** Renews the lease until the term ends, and ends the term if the lease may have run out. */
  async #keep(lease, term) {
    let stopWatching = this.#endTermBefore(lease.endNs, term);
    try {
      for (;;) {
        await sleep(this.#lengthMs / 3, undefined, { signal: term.signal });
        const { earliest } = await this.#tightBound(term.signal);
        const endNs = this.#endFrom(earliest);
        // If the database is out of reach, the lease lasts until its present end.
        const renewed = await this.#renew(lease.token, endNs).catch(() => undefined);
        if (renewed === false) throw new Error('another host has taken the lease');
        if (!renewed || endNs <= lease.endNs) continue;
        lease.endNs = endNs;
        stopWatching();
        stopWatching = this.#endTermBefore(endNs, term);
      }
    } finally {
      stopWatching();
    }
  }

  async #renew(token, endNs) {
    const { rowCount } = await this.#pool.query(
      'UPDATE leases SET ends_at = greatest(ends_at, $3) WHERE name = $1 AND token = $2',
      [this.#name, token, Timestamp.toISO(endNs)],
    );
    return rowCount === 1;
  }

  /** The term also ends if the bound is lost, as in a migration. Gives a way to call this off. */
  #endTermBefore(endNs, term) {
    const letGo = new AbortController();
    const ending = this.#clock.signalBefore(endNs, {
      marginMs: this.#marginMs,
      signal: letGo.signal,
    });
    if (ending.aborted) term.abort(ending.reason);
    ending.onabort = () => letGo.signal.aborted || term.abort(ending.reason);
    return () => letGo.abort();
  }

  /** The holder loses twice the error from each lease, so a wide bound would leave it nothing. */
  #tightBound(signal) {
    return this.#clock.waitForSync({ maxErrorNs: (this.#lengthMs * 1e6) / 10, signal });
  }

  #endFrom(earliest) {
    return roundDown(earliest + BigInt(this.#lengthMs) * 1_000_000n);
  }
}

if (import.meta.url === pathToFileURL(process.argv[1] ?? '').href) {
  const pool = new pg.Pool({ connectionString: process.argv[2] });
  // With no listener, a restart of the database would end the process.
  pool.on('error', (error) => console.error(error.message));
  const lease = new Lease(Clock.open(), pool, { name: 'reports', lengthMs: 2000 });
  await lease.createTables();
  await lease.lead(async ({ token, isHeld }) => {
    for (let number = 1; number <= 3 && isHeld(); number++) {
      if (!(await lease.writeFenced(token, `report ${number}`))) break;
      console.log(`leader ${token} wrote report ${number}`);
      await sleep(1000);
    }
  });
  await pool.end();
}
