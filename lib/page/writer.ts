import { addon, hotCall, type NativeWriter } from '../addon';
import { absolute, checkInteger, checkOptions, checkPath } from '../arguments';
import { quote } from '../errors';
import { fileError, fromFsError, type NativeError } from '../addon/file-errors';
import { OpenFile } from '../addon/open-file';
import { OUTCOME, SCRATCH_OFFSET, scratch } from '../addon/scratch';
import { CPU_COUNTER_ID, VMClockTimeType } from './abi';
import { defaultBody, type VMClockShmBody } from './body';
import { decodeBody, decodeHeader, decodeSeqCount, encodeBody, hasGeneration } from './codec';
import { makeParents, prepareFile } from './cold-start';
import { WRITE_FORMAT } from './page-file';

const writePage = hotCall('writePage');
const slot = new Uint32Array(scratch, SCRATCH_OFFSET.slot, 1);
const outcome = new Uint32Array(scratch, SCRATCH_OFFSET.outcome, 1);
const FIELDS = Object.keys(defaultBody());

/** @internal The fake device's way in. */
export const STALL = Symbol('stall');

export interface VMClockShmWriterOptions {
  /** A `VMClockCounterId`. By default a valid page keeps its own, and a fresh one gets this CPU's. */
  counterId?: number;
  /** A `VMClockTimeType`. By default a valid page keeps its own, and a fresh one gets TAI. */
  timeType?: number;
}

/** Publishes a VMClock page in a regular file, as its only writer. */
export class VMClockShmWriter {
  readonly #path: string;
  readonly #native: NativeWriter;
  readonly #slot: number = 0;
  #hasRoomForGeneration = true;

  constructor(path: string, options: VMClockShmWriterOptions = {}) {
    this.#path = checkPath('path', path);
    checkOptions('options', options, ['counterId', 'timeType']);
    const { counterId, timeType } = options;
    if (counterId !== undefined) checkInteger('counterId', counterId, 0, 0xff);
    if (timeType !== undefined) checkInteger('timeType', timeType, 0, 0xff);

    this.#native = new (addon().Writer)();
    this.#slot = this.#native.slot;
    try {
      this.#start(counterId, timeType);
    } catch (error) {
      this.close();
      throw fromFsError(error, path, WRITE_FORMAT);
    }
  }

  /** Publishes a whole body. This also ends an update that a dead writer left open. */
  write(body: VMClockShmBody): void {
    if (encodeBody(body) && !this.#hasRoomForGeneration) {
      throw new RangeError(
        `vmGenerationCounter must be undefined: ${quote(this.#path)} is too small to hold it. ` +
          'Delete the file to get a full page.',
      );
    }
    slot[0] = this.#slot;
    writePage();
    if (outcome[0] === OUTCOME.failed) this.#check(this.#native.lastError());
  }

  /** Publishes the given fields; the others keep their values. */
  update(changes: Partial<VMClockShmBody>): void {
    checkOptions('changes', changes, FIELDS);
    const given = Object.entries<unknown>(changes).filter(([, value]) => value !== undefined);
    this.#check(this.#native.load());
    const count = decodeSeqCount();
    // The other fields are half of a dead writer's update, and must not be published.
    if (count % 2 === 1) this.#check({ fault: 'UpdateTimedOut', found: count });
    this.write({ ...decodeBody(), ...Object.fromEntries(given) });
  }

  /** @internal Begins an update and leaves it open until the next `write()`. */
  [STALL](): void {
    this.#check(this.#native.stall());
  }

  /** Lets go of the file, which keeps the last body. */
  close(): void {
    this.#native.close();
  }

  [Symbol.dispose](): void {
    this.close();
  }

  #start(counterId: number | undefined, timeType: number | undefined): void {
    makeParents(this.#path);
    this.#check(this.#native.open(absolute(this.#path)));

    const error = this.#native.load();
    if (error?.fault === 'Syscall') this.#check(error);
    const header = decodeHeader();
    const sameLayout =
      (counterId ?? header.counterId) === header.counterId &&
      (timeType ?? header.timeType) === header.timeType;
    if (!error && sameLayout) {
      this.#hasRoomForGeneration = hasGeneration();
      return;
    }
    prepareFile(new OpenFile(this.#native.fd()), this.#path);
    this.#check(this.#native.format(counterId ?? CPU_COUNTER_ID, timeType ?? VMClockTimeType.Tai));
  }

  #check(error: NativeError | undefined): void {
    if (error) throw fileError(error, this.#path, WRITE_FORMAT);
  }
}
