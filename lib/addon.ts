// The addon's interface. Calls without arguments or result trade values through ./scratch.
import { type NativeError, ShmError } from './errors';
import { loadAddon } from './load-addon';

/** Undefined on success. */
type Result = NativeError | undefined;

export interface NativeReader {
  /** Leaves the header in the scratch page. */
  open(path: string, timeoutMs: number): Result;
  /** Sets the outcome and, if the page has changed, the scratch page. */
  readonly read: () => void;
  lastError(): NativeError;
  close(): void;
}

export interface NativeWriter {
  open(path: string): Result;
  fd(): number;
  /** Fills the scratch page, even in mid-update. */
  load(): Result;
  format(counterId: number, timeType: number): Result;
  /** Publishes the scratch page's body and sets the outcome. */
  readonly write: () => void;
  stall(): Result;
  lastError(): NativeError;
  close(): void;
}

export interface NativeClock {
  openPage(path: string): Result;
  openClockBound(path: string): Result;
  closeClockBound(): void;
  /** Takes an index into `SOURCES`. */
  use(source: number): void;
  /** Sets the scratch times and status. */
  readonly read: () => void;
  /** The same, for the scratch counter. */
  readonly timeAt: () => void;
  /** What was wrong with the source at the latest read. */
  sourceError(): Result;
  /** Fills the scratch page as of the latest read. */
  loadPage(): Result;
  /** Undefined unless the page is a character device. */
  deviceFd(): number | undefined;
  acknowledge(): void;
  close(): void;
}

export interface NativeDeviceWatch {
  /** False if the device cannot be polled. After `callback(false)` the watch has stopped. */
  start(fd: number, callback: (goesOn: boolean) => void): boolean;
  stop(): void;
}

export interface NativeAlarm {
  /** Keeps the process alive until `stop()`. False if there is no descriptor to spare. */
  start(callback: () => void): boolean;
  /** False if the alarm is not started. */
  set(delayNs: number): boolean;
  stop(): void;
}

/** Both clocks were read between `counter` and `widthTicks` later. */
export interface SystemClockSample {
  counter: bigint;
  widthTicks: bigint;
  realtimeNs: bigint;
  monotonicNs: bigint;
}

export interface Addon {
  readonly scratch: ArrayBuffer;
  /** Sets the scratch counter. */
  readonly readCounter: () => void;
  readonly sampleSystemClock: () => SystemClockSample;
  readonly Alarm: new () => NativeAlarm;
  /** Takes an index into `TIMESCALES`. */
  readonly Clock: new (timescale: number) => NativeClock;
  readonly DeviceWatch: new () => NativeDeviceWatch;
  readonly Reader: new () => NativeReader;
  readonly Writer: new () => NativeWriter;
}

/** Undefined where the platform is not Linux. */
export const addonIfSupported = loadAddon() as Addon | undefined;

export function addon(): Addon {
  if (addonIfSupported) return addonIfSupported;
  throw new ShmError(
    'PlatformNotSupported',
    `this part of vmclock needs Linux, and this is ${process.platform}. Run it in a Linux ` +
      'container or VM; here only Clock.open() works, without a bound.',
  );
}
