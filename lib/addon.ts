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

export interface Addon {
  readonly scratch: ArrayBuffer;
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
