// Copies between users' views, of any kind, and memory of ours.
import { checkInteger, wrongType } from '../arguments';
import { wholeLines } from './shared';

export const LARGEST_PAYLOAD_BYTES = 64 * 1024 * 1024;

type ViewClass = (new (
  buffer: ArrayBufferLike,
  offset: number,
  length: number,
) => ArrayBufferView) & {
  BYTES_PER_ELEMENT?: number;
};

export function checkByteLength(name: string, byteLength: unknown): number {
  return checkInteger(name, byteLength, 1, LARGEST_PAYLOAD_BYTES);
}

/** The name of the view's built-in class, in whatever realm it was made. */
export function kindOf(view: ArrayBufferView): string {
  return (view as Uint8Array)[Symbol.toStringTag];
}

export function checkView(name: string, view: ArrayBufferView): void {
  if (!ArrayBuffer.isView(view)) throw wrongType(name, 'a typed array, Buffer or DataView', view);
}

function lengthError(name: string, actual: number, expected: number): RangeError {
  const hint = actual === 0 ? '. Was its buffer detached or shrunk?' : '';
  return new RangeError(`${name} must be ${expected} bytes long, not ${actual}${hint}`);
}

/** A payload's worth of memory. */
export class Payload {
  readonly #bytes: Uint8Array;
  readonly #views = new Map<string, ArrayBufferView>();
  #recentKind = 'Uint8Array';
  #recent: Uint8Array;

  constructor(bytes: Uint8Array) {
    this.#recent = this.#bytes = bytes;
  }

  /**
   * Checks a user's view, and gives ours of the same kind for `copy`. Run no user code in between,
   * since that could detach or shrink the view.
   */
  match(name: string, view: ArrayBufferView): ArrayBufferView {
    const recent = this.#recent;
    // V8 inlines `length`, whereas `byteLength` is a call that takes a quarter of a whole read.
    const same =
      ArrayBuffer.isView(view) &&
      kindOf(view) === this.#recentKind &&
      (view as Uint8Array).length === recent.length;
    return same ? recent : this.#matchAnew(name, view);
  }

  viewAs(kind: string): ArrayBufferView {
    return this.#views.get(kind) ?? this.#makeView(kind);
  }

  #matchAnew(name: string, view: ArrayBufferView): ArrayBufferView {
    checkView(name, view);
    const expected = this.#bytes.length;
    if (view.byteLength !== expected) throw lengthError(name, view.byteLength, expected);
    const kind = kindOf(view);
    const ours = this.viewAs(kind);
    if (kind !== 'DataView') {
      this.#recentKind = kind;
      this.#recent = ours as Uint8Array;
    }
    return ours;
  }

  #makeView(kind: string): ArrayBufferView {
    const View = (globalThis as unknown as Record<string, ViewClass>)[kind]!;
    const { buffer, byteOffset, byteLength } = this.#bytes;
    const view = new View(buffer, byteOffset, byteLength / (View.BYTES_PER_ELEMENT ?? 1));
    this.#views.set(kind, view);
    return view;
  }
}

/**
 * A handle's private copy of the payload. Native code copies to and from this alone, so it never
 * touches memory that a user could detach, and a failed read never reaches a user's view.
 */
export class Stage extends Payload {
  readonly words: BigUint64Array;

  constructor(byteLength: number) {
    const buffer = new ArrayBuffer(wholeLines(byteLength));
    super(new Uint8Array(buffer, 0, byteLength));
    this.words = new BigUint64Array(buffer);
  }
}

// Kept here, because V8 looks `set` up afresh at each call of `array.set()`.
// eslint-disable-next-line @typescript-eslint/unbound-method
const setTypedArray = Uint8Array.prototype.set;

/** Between views of one kind and length, which keeps every bit and allocates nothing. */
export function copy(to: ArrayBufferView, from: ArrayBufferView): void {
  if (kindOf(to) === 'DataView') copyDataView(to as DataView, from as DataView);
  else setTypedArray.call(to, from as Uint8Array);
}

function copyDataView(to: DataView, from: DataView): void {
  const { byteLength } = to;
  let at = 0;
  for (; at + 4 <= byteLength; at += 4) to.setInt32(at, from.getInt32(at, true), true);
  for (; at < byteLength; at++) to.setUint8(at, from.getUint8(at));
}
