import { wrongType } from '../arguments';
import { Clock, IN_UTC, INCARNATION } from '../clock/clock';
import { formatUuid } from './format';
import { RandomPool } from './random-pool';

/** Version 7 orders the ids of one millisecond by a counter of 42 bits (RFC 9562, 6.2, method 1). */
const COUNTER_END = 2 ** 42;

/** Leaves half of the counter to count in. */
const SEED_BITS = 41;

/** Clones that wake in the millisecond of their snapshot must not count on in step. */
const JUMP_BITS = 36;

/** The most that one id takes. */
const WORDS_FOR_AN_ID = 4;

/** UUIDs that no two clones of a snapshot share. */
export class IdGenerator {
  readonly #clock: Clock;
  /** Undefined if the page cannot give UTC, which leaves the system clock. */
  readonly #utcClock: Clock | undefined;
  readonly #pool = new RandomPool();
  #incarnation = -1;
  #lastMs = -1;
  #counter = 0;

  constructor(clock: Clock) {
    if (!(clock instanceof Clock)) throw wrongType('clock', 'a Clock', clock);
    this.#clock = clock;
    this.#utcClock = clock[IN_UTC]();
  }

  /** RFC 9562 version 7, in Unix time. It sorts above every earlier one from this generator. */
  uuidv7(): string {
    // The estimate, since `latest` falls back when the bound tightens, and is 2262 without one.
    const nowMs = Math.max(Math.floor(this.#utcClock?.nowMs() ?? Date.now()), 0);
    this.#prepare();
    if (nowMs > this.#lastMs || ++this.#counter >= COUNTER_END) {
      this.#lastMs = Math.max(nowMs, this.#lastMs + 1);
      this.#counter = this.#randomBits(SEED_BITS);
    }
    const ms = this.#lastMs;
    const counter = this.#counter;
    const random = this.#pool.words[this.#pool.take(1)]!;
    return formatUuid(7, (ms / 2 ** 16) | 0, (ms << 16) | (counter / 2 ** 30), counter | 0, random);
  }

  /** Version 4. */
  randomUUID(): string {
    this.#prepare();
    const { words } = this.#pool;
    const at = this.#pool.take(4);
    return formatUuid(4, words[at]!, words[at + 1]!, words[at + 2]!, words[at + 3]!);
  }

  /** The look at the page comes last, since a snapshot may be taken while the pool is filled. */
  #prepare(): void {
    if (!this.#pool.has(WORDS_FOR_AN_ID)) this.#pool.rekey();
    const incarnation = this.#clock[INCARNATION]();
    if (incarnation !== this.#incarnation) this.#startAfresh(incarnation);
  }

  #startAfresh(incarnation: number): void {
    this.#incarnation = incarnation;
    this.#pool.rekey();
    this.#counter += this.#randomBits(JUMP_BITS);
  }

  /** For 33 to 53 bits. */
  #randomBits(count: number): number {
    const { words } = this.#pool;
    const at = this.#pool.take(2);
    return (words[at]! >>> (64 - count)) * 2 ** 32 + (words[at + 1]! >>> 0);
  }
}
