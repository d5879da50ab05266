import { createCipheriv, createHash, randomBytes } from 'node:crypto';
import { addonIfLoaded } from '../addon';
import { monotonicNs } from '../timers/real-time';

const POOL_BYTES = 32 * 1024;
const ZEROS = Buffer.alloc(POOL_BYTES);

/** Each key is used once, so the counter block can start at zero. */
const FIRST_BLOCK = Buffer.alloc(16);

/** Random words, from AES-256 in counter mode. */
export class RandomPool {
  readonly words = new Int32Array(POOL_BYTES / 4);
  #taken = this.words.length;
  #key: Buffer = Buffer.alloc(0);

  has(count: number): boolean {
    return this.#taken + count <= this.words.length;
  }

  /** Gives the place in `words` of the next `count`, which the pool must have. */
  take(count: number): number {
    return (this.#taken += count) - count;
  }

  /** Drops what is left, and fills the pool under a key that no clone of this VM shares. */
  rekey(): void {
    this.#key = createHash('sha256').update(this.#key).update(freshBytes()).digest();
    const stream = createCipheriv('aes-256-ctr', this.#key, FIRST_BLOCK).update(ZEROS);
    new Uint8Array(this.words.buffer).set(stream);
    this.#taken = 0;
  }
}

/** Node's generator is in the snapshot, but is all that there is if the addon has nothing. */
function freshBytes(): Buffer {
  const gathered = addonIfLoaded?.gatherEntropy() ?? Float64Array.of(monotonicNs()).buffer;
  return Buffer.concat([randomBytes(32), new Uint8Array(gathered)]);
}
