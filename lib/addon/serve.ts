// The interface of native/binding/publisher.cc and clockbound_writer.cc.
import type { SourceConfig } from './clock';
import type { NativeError } from './file-errors';

/** With no `fileName`, it is about the folder. */
export interface FolderError extends NativeError {
  fileName?: string;
}

/** What the publisher's thread needs to open a clock of its own. */
export interface UpstreamPlan {
  config: SourceConfig;
  /** Undefined if there is no page to watch. */
  pagePath: string | undefined;
  strict: boolean;
  heedsUnreliable: boolean;
}

export interface ServedState {
  /** An index into `STATUSES`. */
  status: number;
  /** Undefined with no page. */
  marker: bigint | undefined;
  errorNs: bigint;
  /** It has no bound, but a record of the last daemon's still stands. */
  inherited: boolean;
}

export interface NativePublisher {
  /** Before each `start`, and at any time after it. Fails if the page does not open. */
  use(config: SourceConfig, plan: Omit<UpstreamPlan, 'config'>): NativeError | undefined;
  /**
   * Looks for AWS's daemon, which takes no lock. Call it again and again before each `start`, until
   * it fails or no time is left.
   */
  watchForWriter(folder: string): { failure: FolderError | undefined; leftMs: number };
  start(folder: string, versions: Uint8Array, onNews: () => void): FolderError | undefined;
  /** The changes of state since the last call, and what has stopped it, if anything has. */
  takeNews(): { states: ServedState[]; failure: FolderError | undefined };
  /** Whether the page is watched, but a file's clients have been told that it is not. */
  withholdsDisruptionSupport(): boolean;
  /** Goes up at least every 30 ms while the publisher's thread is at work. */
  updateCount(): number;
  /** The last records stand until they expire. */
  stop(): void;
}

export interface NativeClockBoundWriter {
  open(path: string): NativeError | undefined;
  /** A version 3 record, with its disruption support on. */
  write(
    counter: bigint,
    asOfNs: bigint,
    voidAfterNs: bigint,
    period: bigint,
    boundNs: bigint,
    marker: bigint,
    rest: { periodShift: number; driftPpb: number; status: number },
  ): NativeError | undefined;
  close(): void;
}
