// A B-tree ordered by start, in which each node knows the furthest end beneath it. Wide nodes,
// because searching a large binary tree is mostly cache misses.

/** Half-open: it holds `start` and not `end`. */
export interface Range {
  readonly start: number;
  readonly end: number;
}

/** `id` orders entries with the same start. */
export interface Entry extends Range {
  readonly id: number;
}

const MOST_CHILDREN = 16;

/** All that a search needs of a node, in one array: each child's start, end, and index or item. */
type Index = (number | Index | Entry)[];

function collect(index: Index, range: Range, found: Entry[]): void {
  for (let i = 0; i < index.length && (index[i] as number) < range.end; i += 3) {
    if ((index[i + 1] as number) <= range.start) continue;
    const child = index[i + 2] as Index | Entry;
    if (Array.isArray(child)) collect(child, range, found);
    else found.push(child);
  }
}

/** As an entry of its parent, it has the start and id of its first item and the end of its furthest. */
class Node implements Entry {
  start = 0;
  end = 0;
  id = 0;
  index: Index = [];

  constructor(
    readonly isLeaf: boolean,
    readonly children: Entry[],
  ) {
    this.#refresh();
  }

  /** Returns the upper half, if this node had to split. */
  insert(item: Entry): Node | undefined {
    const { children } = this;
    const index = Math.max(this.#countUpTo(item), this.isLeaf ? 0 : 1);
    const below = children[index - 1];
    const added = below instanceof Node ? below.insert(item) : item;
    if (added) children.splice(index, 0, added);
    const upper = children.length > MOST_CHILDREN ? children.splice(MOST_CHILDREN / 2) : undefined;
    this.#refresh();
    return upper && new Node(this.isLeaf, upper);
  }

  /** `item` must be in the tree. Nodes are dropped when empty, but never merged. */
  remove(item: Entry): void {
    const index = this.#countUpTo(item) - 1;
    const child = this.children[index];
    if (child instanceof Node) child.remove(item);
    if (!(child instanceof Node) || child.children.length === 0) this.children.splice(index, 1);
    this.#refresh();
  }

  #countUpTo({ start, id }: Entry): number {
    return this.children.findLastIndex((child) => (child.start - start || child.id - id) <= 0) + 1;
  }

  #refresh(): void {
    this.start = this.children[0]?.start ?? 0;
    this.id = this.children[0]?.id ?? 0;
    this.end = 0;
    this.index = new Array<number>(3 * this.children.length);
    this.children.forEach((child, i) => {
      this.end = Math.max(this.end, child.end);
      this.index[3 * i] = child.start;
      this.index[3 * i + 1] = child.end;
      this.index[3 * i + 2] = child instanceof Node ? child.index : child;
    });
  }
}

export class IntervalTree<T extends Entry> {
  #root = new Node(true, []);

  insert(item: T): void {
    const upper = this.#root.insert(item);
    if (upper) this.#root = new Node(false, [this.#root, upper]);
  }

  remove(item: T): void {
    this.#root.remove(item);
    for (
      let only;
      this.#root.children.length === 1 && (only = this.#root.children[0]) instanceof Node;
    )
      this.#root = only;
  }

  /** In order of their start. */
  overlapping(range: Range): T[] {
    const found: T[] = [];
    collect(this.#root.index, range, found);
    return found;
  }
}
