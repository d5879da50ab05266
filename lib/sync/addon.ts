// The part of the addon that `vmclock/sync` uses.
import { addon, type HotObject } from '../addon';
import type { NativeError } from '../addon/file-errors';
import { OUTCOME, SCRATCH_OFFSET, scratch } from '../addon/scratch';

export interface NativeFileLatch extends HotObject {
  open(path: string, writable: boolean): NativeError | undefined;
  fd(): number;
  map(payloadBytes: number, stage: BigUint64Array): NativeError | undefined;
  /** After a failed read or write: what is wrong with the file, if anything still is. */
  recover(): NativeError | undefined;
  close(): void;
}

/** Its hot calls copy between `payload` and `stage`, whose length is the payload's. */
type PayloadClass = new (
  control: Int32Array,
  payload: Uint8Array,
  stage: BigUint64Array,
) => HotObject;

interface SyncAddon {
  readonly SeqCount: new (count: Int32Array) => HotObject;
  readonly SeqLock: PayloadClass;
  readonly Latch: PayloadClass;
  readonly FileLatch: new () => NativeFileLatch;
  readonly yieldCpu: () => void;
}

const slot = new Uint32Array(scratch, SCRATCH_OFFSET.slot, 1);
const outcome = new Uint32Array(scratch, SCRATCH_OFFSET.outcome, 1);
const DONE = OUTCOME.done;

export function syncAddon(): SyncAddon {
  return addon() as unknown as SyncAddon;
}

/** Makes a hot call on `handle`. For a call that can fail, says whether it succeeded. */
export function perform(call: () => void, handle: HotObject): boolean {
  slot[0] = handle.slot;
  call();
  return outcome[0] === DONE;
}
