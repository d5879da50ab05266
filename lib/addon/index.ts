// The addon's interface.
import { ShmError } from '../errors';
import type { NativeClockClass } from './clock';
import type { NativeError } from './file-errors';
import type { NativeClockBoundWriter, NativePublisher } from './serve';
import { type HotAddresses, throughFfi } from './ffi';
import { loadAddon } from './load';

/** Undefined on success. */
type Result = NativeError | undefined;

/** Keep hold of the object for as long as its slot is used. */
export interface HotObject {
  readonly slot: number;
}

/** Each works on the object whose slot is in ./scratch: see native/binding/hot_call.h. */
interface HotCalls {
  /** Sets the outcome and, if the page has changed, the scratch page. */
  readonly readPage: () => void;
  /** Publishes the scratch page's body and sets the outcome. */
  readonly writePage: () => void;
  /** Sets the times and the status. */
  readonly readClock: () => void;
  /** Sets earliest, latest and the status. */
  readonly readBounds: () => void;
  /** Sets the estimate and the status. */
  readonly readEstimate: () => void;
  /** Sets the count. */
  readonly readIncarnation: () => void;
  /** Sets the times and the status for the scratch counter. */
  readonly timeAt: () => void;
}

export interface NativeReader extends HotObject {
  /** Leaves the header in the scratch page. */
  open(path: string, timeoutMs: number): Result;
  lastError(): NativeError;
  close(): void;
}

export interface NativeWriter extends HotObject {
  open(path: string): Result;
  fd(): number;
  /** Fills the scratch page, even in mid-update. */
  load(): Result;
  format(counterId: number, timeType: number): Result;
  stall(): Result;
  lastError(): NativeError;
  close(): void;
}

export interface NativeDeviceWatch {
  /** False if the device gives no notifications. After `callback(false)` it will give no more. */
  start(fd: number, callback: (goesOn: boolean) => void): boolean;
  stop(): void;
}

export interface NativeTimerFd {
  /** False if there is no descriptor or thread to spare. */
  start(callback: () => void): boolean;
  /** Replaces the earlier setting. */
  set(delayNs: number): void;
  keepProcessAlive(keep: boolean): void;
  stop(): void;
}

/** Both clocks were read between `counter` and `widthTicks` later. */
export interface SystemClockSample {
  counter: bigint;
  widthTicks: bigint;
  realtimeNs: bigint;
  monotonicNs: bigint;
}

/** Those of `vmclock/sync`, which go through `perform` in ./sync/addon. */
type SyncCallName =
  | `${'read' | 'write'}${'SeqLock' | 'Latch' | 'FileLatch'}`
  | 'readBegin'
  | 'readRetry'
  | 'writeBegin'
  | 'writeEnd'
  | 'invalidate';

type HotCallName = keyof HotCalls | SyncCallName | 'readCounter';

/** Each gives a negative errno on failure. */
interface FileCalls {
  fileRead(fd: number, into: Uint8Array, position: number): number;
  fileWrite(fd: number, bytes: Uint8Array, position: number): number;
  fileSize(fd: number): number;
  fileMode(fd: number): number;
  fileTruncate(fd: number, sizeBytes: number): number;
  fileChmod(fd: number, mode: number): number;
}

export interface Addon extends HotCalls, HotAddresses, FileCalls, Record<SyncCallName, () => void> {
  readonly scratch: ArrayBuffer;
  /** Sets the scratch counter. */
  readonly readCounter: () => void;
  readonly sampleSystemClock: () => SystemClockSample;
  readonly callWithoutContext: <T>(action: () => T) => T;
  readonly monotonicNs: () => number;
  /** An `Entropy` (native/core/entropy.h). */
  readonly gatherEntropy: () => ArrayBuffer;
  /** Whether the runtime exports the OpenSSL that NTS needs. */
  readonly canUseNts: () => boolean;
  readonly TimerFd: new () => NativeTimerFd;
  readonly Clock: NativeClockClass;
  readonly ClockBoundWriter: new () => NativeClockBoundWriter;
  readonly Publisher: new () => NativePublisher;
  /** Sends one datagram to systemd's socket, whose name is as in `$NOTIFY_SOCKET`. */
  readonly notifyServiceManager: (socket: string, message: string) => Result;
  readonly DeviceWatch: new () => NativeDeviceWatch;
  readonly Reader: new () => NativeReader;
  readonly Writer: new () => NativeWriter;
}

/** Elsewhere than on Linux there is no addon, and a clock has only the system time. */
export const needsAddon = process.platform === 'linux';

/** A failure is kept for whoever needs the addon, since a ManualClock does not. */
function tryToLoad(): Addon | Error | undefined {
  try {
    return loadAddon() as Addon | undefined;
  } catch (error) {
    return error as Error;
  }
}

const loaded = tryToLoad();

export const addonIfLoaded = loaded instanceof Error ? undefined : loaded;

export function addon(): Addon {
  if (addonIfLoaded) return addonIfLoaded;
  if (loaded instanceof Error) throw loaded;
  throw new ShmError(
    'PlatformNotSupported',
    `this part of vmclock needs Linux, and this is ${process.platform}. Run it in a Linux ` +
      'container or VM. Here there are ManualClock, for tests, and Clock.open(), which has a bound ' +
      'only under `vmclock simulate -- node app.js`.',
  );
}

/** For an entry point, so that a broken install shows at start-up and not at the first request. */
export function checkInstall(): void {
  if (needsAddon) addon();
}

/** A function to keep in a `const` at a module's top, from where V8 calls it directly. */
export function hotCall(name: HotCallName): () => void {
  if (!addonIfLoaded) return () => void addon();
  return throughFfi(addonIfLoaded, name) ?? addonIfLoaded[name];
}
