import { type Entry, IntervalTree, type Range } from './interval-tree';

const INDEXED = -1;

export interface Member extends Entry {
  /** For the set alone: where among the newcomers it is, or `INDEXED`. */
  place: number;
}

/**
 * Ranges that most often come and go with nobody searching for them. They are put in a tree only
 * when somebody does.
 */
export class RangeSet<T extends Member> {
  readonly #tree = new IntervalTree<T>();
  /** Not a Set, which would reallocate its table each time it emptied. */
  readonly #newcomers: T[] = [];

  add(item: T): void {
    item.place = this.#newcomers.push(item) - 1;
  }

  /** `item` must be in the set. */
  remove(item: T): void {
    if (item.place === INDEXED) return this.#tree.remove(item);
    const last = this.#newcomers.pop()!;
    if (last === item) return;
    last.place = item.place;
    this.#newcomers[last.place] = last;
  }

  overlapping(range: Range): T[] {
    for (let item; (item = this.#newcomers.pop());) {
      item.place = INDEXED;
      this.#tree.insert(item);
    }
    return this.#tree.overlapping(range);
  }
}
