import { Heap } from '@datastructures-js/heap';

export interface Queued {
  /** Setting this takes the item out of every queue that it is in. */
  done: boolean;
}

/** Unlike a subtraction, this orders bigints and infinities too. */
export function ascending<T>(a: T, b: T): number {
  return a < b ? -1 : a > b ? 1 : 0;
}

const SMALLEST_SWEEP = 64;

/** A priority queue. Items that are done stay in the heap until they reach the top or are swept. */
export class Queue<T extends Queued> {
  readonly #compare: (a: T, b: T) => number;
  #heap: Heap<T>;
  #sweepAtSize = SMALLEST_SWEEP;

  constructor(compare: (a: T, b: T) => number) {
    this.#compare = compare;
    this.#heap = new Heap(compare);
  }

  add(item: T): void {
    if (this.#heap.size() >= this.#sweepAtSize) this.#sweep();
    this.#heap.push(item);
  }

  first(): T | undefined {
    while (this.#heap.top()?.done) this.#heap.pop();
    return this.#heap.top() ?? undefined;
  }

  /** Takes the first out of this queue alone. */
  shift(): T | undefined {
    return this.first() && this.#heap.pop()!;
  }

  /** Sweeps once most items are done, given that no more than `liveCount` are not. */
  shrinkTo(liveCount: number): void {
    if (this.#heap.size() > 2 * liveCount) this.#sweep();
  }

  /** Removes the items that are done. */
  #sweep(): void {
    const left = this.#heap.toArray().filter(({ done }) => !done);
    if (left.length < this.#heap.size()) this.#heap = new Heap(this.#compare, left);
    // Doubling keeps the cost of sweeps to a constant for each item.
    this.#sweepAtSize = Math.max(SMALLEST_SWEEP, 2 * left.length);
  }
}
