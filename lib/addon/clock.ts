// The interface of native/binding/clock.cc.
import type { NativeError } from './file-errors';
import type { PhcConfig } from './phc';

/** Keep in step with `MigrationAwareness` in native/core/migration/claim.h, which explains each. */
export enum MigrationAwareness {
  BuiltIn,
  Marker,
  Epoch,
  None,
  NotSaid,
}

/** Keep in step with `RejectReason` in native/core/migration/guard.h, which explains each. */
export enum RejectReason {
  None,
  Migrated,
  Suspended,
  Stepped,
  PageUnreadable,
  PageMissing,
  PageUnreliable,
  Unaware,
}

interface NtpConfig {
  name: 'ntp';
  servers: { host: string; port: number }[];
  pollNs: number;
  wanderPpb: number;
  /** Zero for a majority. */
  quorum: number;
  trustOwnClock: boolean;
  local: boolean;
}

/** Keep in step with `MakeSource` in native/binding/sources.cc. */
export type SourceConfig =
  | { name: 'vmclock'; /** An index into `TIMESCALES`. */ timescale: number }
  | { name: 'clockbound'; path: string }
  | PhcConfig
  | NtpConfig
  | { name: 'system' };

/** What a source claims, and what the migration guard makes of it. */
export interface Answer {
  /** An index into `STATUSES`. */
  status: number;
  error: NativeError | undefined;
  awareness: MigrationAwareness;
  /** For a segment: whether it says which of the page's generations it is for. */
  seesRestores: boolean;
  rejection: RejectReason;
  /** Before the guard had its say. */
  claimsBound: boolean;
  byCounter: boolean;
  /** Means something only to the source's own class. */
  detail: number;
  systemOffsetNs?: number;
  ageNs?: number;
  errorGrowthPpm?: number;
  leapSign?: number;
}

/** `Report` in native/core/measure/sampler.h. The optional numbers come with a reply. */
export interface ReferenceReport {
  address?: string;
  error: number;
  /** The C library's words for a failed lookup or send. */
  cause: string;
  reachable: boolean;
  agrees: boolean;
  pollNs: number;
  contradictions: number;
  ignored: number;
  lastIgnored: number;
  /** Means something only to the source's own class. */
  detail: number;
  /** So does each of these bits. */
  warnings: number;
  disputesRate: boolean;
  overrulesRawClock: boolean;
  stratum?: number;
  errorNs?: number;
  roundTripNs?: number;
  ageNs?: number;
}

export interface NativeClock {
  readonly slot: number;
  openPage(path: string): NativeError | undefined;
  pageIsOpen(): boolean;
  /** Whether the page opened so late that the VM may have moved in the meantime. */
  missedMigration(): boolean;
  /** Fills the scratch page as of the latest read, or says why the page is not open or readable. */
  loadPage(): NativeError | undefined;
  /** Undefined unless the page is a character device. */
  deviceFd(): number | undefined;

  /** Gives the id that the next five take. */
  addSource(config: SourceConfig): number;
  openSource(id: number): NativeError | undefined;
  closeSource(id: number): void;
  query(id: number): Answer;
  use(id: number): void;
  references(id: number): ReferenceReport[];

  /** What was wrong with the source in use at the latest read. */
  sourceError(): NativeError | undefined;
  /** After that long, reads give no bound and set the scratch `reviewDue`, until this is called again. */
  reviewIn(delayMs: number): void;
  acknowledge(): void;
  close(): void;
}

/** Takes the fields of `GuardPolicy` in native/core/migration/guard.h. */
export type NativeClockClass = new (strict: boolean, heedsUnreliable: boolean) => NativeClock;
