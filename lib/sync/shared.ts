// The SharedArrayBuffer behind a primitive: a header that says what it is, then its own state.
import { randomInt } from 'node:crypto';
import { isSharedArrayBuffer } from 'node:util/types';
import { addon } from '../addon';
import { wrongType } from '../arguments';

const KINDS = [
  'SeqCount',
  'SpinLock',
  'Mutex',
  'ReentrantLock',
  'RwLock',
  'SeqLock',
  'Latch',
  'SPMCBuffer',
] as const;
type Kind = (typeof KINDS)[number];

/** Changes with any layout, so that two releases in one process refuse each other's buffers. */
const MAGIC = 0x31596d76;

/** State that different threads write is kept a cache line apart. */
export const LINE_BYTES = 64;

/** Indexes of the header's words. The parameters follow them. */
const HEADER = { magic: 0, kind: 1, stateBytes: 2, id: 3, parameters: 4 };

export function wholeLines(bytes: number): number {
  return Math.ceil(bytes / LINE_BYTES) * LINE_BYTES;
}

/** Undefined for anything but a primitive's buffer. */
function headerOf(buffer: unknown): Int32Array | undefined {
  if (!isSharedArrayBuffer(buffer) || buffer.byteLength < LINE_BYTES) return undefined;
  const header = new Int32Array(buffer, 0, LINE_BYTES / 4);
  return header[HEADER.magic] === MAGIC ? header : undefined;
}

export class Shared {
  readonly #header: Int32Array;

  private constructor(readonly buffer: SharedArrayBuffer) {
    this.#header = new Int32Array(buffer, 0, LINE_BYTES / 4);
  }

  static create(kind: Kind, stateBytes: number, parameters: number[] = []): Shared {
    addon();
    const shared = new Shared(new SharedArrayBuffer(LINE_BYTES + stateBytes));
    const id = randomInt(1, 2 ** 31);
    shared.#header.set([MAGIC, KINDS.indexOf(kind), stateBytes, id, ...parameters]);
    return shared;
  }

  /** For a constructor, to which `from()` passes what it has attached to. */
  static orCreate(attached: unknown, ...config: Parameters<typeof Shared.create>): Shared {
    return attached instanceof Shared ? attached : Shared.create(...config);
  }

  static attach(kind: Kind, buffer: SharedArrayBuffer): Shared {
    addon();
    const expected = `the SharedArrayBuffer of a ${kind}`;
    if (!isSharedArrayBuffer(buffer)) throw wrongType('buffer', expected, buffer);
    const header = headerOf(buffer);
    const found = header && KINDS[header[HEADER.kind]!];
    if (!header || found !== kind) {
      const other = found
        ? `that of a ${found}`
        : 'one that this release of vmclock/sync did not make';
      throw new TypeError(`buffer must be ${expected}, not ${other}`);
    }
    const size = LINE_BYTES + header[HEADER.stateBytes]!;
    if (buffer.byteLength !== size) {
      throw new TypeError(`buffer must be this ${kind}'s ${size} bytes, not ${buffer.byteLength}`);
    }
    return new Shared(buffer);
  }

  /** A positive number that tells one primitive's buffer from another's, on any thread. */
  static idOf(buffer: unknown): number | undefined {
    return headerOf(buffer)?.[HEADER.id];
  }

  parameter(index: number): number {
    return this.#header[HEADER.parameters + index]!;
  }

  /** Offsets count from the start of the state. A view that does not fit throws. */
  words(offsetBytes: number, count: number): Int32Array {
    return new Int32Array(this.buffer, LINE_BYTES + offsetBytes, count);
  }

  bytes(offsetBytes: number, count: number): Uint8Array {
    return new Uint8Array(this.buffer, LINE_BYTES + offsetBytes, count);
  }
}
