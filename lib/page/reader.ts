import { addon, hotCall, type NativeReader } from '../addon';
import { absolute, checkAmount, checkOptions, checkPath } from '../arguments';
import { fileError } from '../addon/file-errors';
import { OUTCOME, SCRATCH_OFFSET, scratch } from '../addon/scratch';
import type { VMClockShmBody, VMClockShmHeader } from './body';
import { decodeBody, decodeHeader, decodeSeqCount } from './codec';
import { DEVICE_PATH, pathFromEnvironment, READ_FORMAT } from './page-file';

const readPage = hotCall('readPage');
const slot = new Uint32Array(scratch, SCRATCH_OFFSET.slot, 1);
const outcome = new Uint32Array(scratch, SCRATCH_OFFSET.outcome, 1);
const { unchanged: UNCHANGED, failed: FAILED } = OUTCOME;

/** @internal For `vmclock dump`. */
export const SEQ_COUNT = Symbol('seqCount');

export interface VMClockShmReaderOptions {
  /** How long `snapshot()` waits for an update to finish. 100 by default. */
  timeoutMs?: number;
}

/** Reads the VMClock device, or a file that stands in for it. */
export class VMClockShmReader {
  readonly #path: string;
  readonly #native: NativeReader;
  readonly #slot: number = 0;
  #seqCount = 0;
  #header: VMClockShmHeader;
  #body: Readonly<VMClockShmBody> | undefined;

  /** @param path `$VMCLOCK_PATH` by default, else `/dev/vmclock0`. */
  constructor(
    path: string = pathFromEnvironment() ?? DEVICE_PATH,
    options: VMClockShmReaderOptions = {},
  ) {
    this.#path = checkPath('path', path);
    checkOptions('options', options, ['timeoutMs']);
    const { timeoutMs = 100 } = options;
    checkAmount('timeoutMs', timeoutMs);

    this.#native = new (addon().Reader)();
    this.#slot = this.#native.slot;
    const error = this.#native.open(absolute(path), timeoutMs);
    if (error) throw fileError(error, path, READ_FORMAT);
    this.#header = decodeHeader();
  }

  /** The header as of the latest snapshot. It changes only if a writer changes the layout. */
  get header(): VMClockShmHeader {
    return this.#header;
  }

  /** @internal As of the latest snapshot. */
  get [SEQ_COUNT](): number {
    return this.#seqCount;
  }

  /** A consistent, frozen copy of the body: the same object until the page changes. */
  snapshot(): Readonly<VMClockShmBody> {
    slot[0] = this.#slot;
    readPage();
    return outcome[0] === UNCHANGED ? this.#body! : this.#takeChange();
  }

  close(): void {
    this.#native.close();
  }

  [Symbol.dispose](): void {
    this.close();
  }

  #takeChange(): Readonly<VMClockShmBody> {
    if (outcome[0] === FAILED) throw fileError(this.#native.lastError(), this.#path, READ_FORMAT);
    this.#seqCount = decodeSeqCount();
    this.#header = decodeHeader(this.#header);
    return (this.#body = Object.freeze(decodeBody()));
  }
}
