// The interface of native/binding/clock.cc.
import type { NativeError } from './file-errors';
import type { PhcConfig } from './phc';

/** `MigrationAwareness` in native/core/migration/claim.h explains each. */
export type MigrationAwareness = 'BuiltIn' | 'Marker' | 'Epoch' | 'None' | 'NotSaid';

/** `RejectReason` in native/core/migration/guard.h explains each. */
export type RejectReason =
  | 'None'
  | 'Migrated'
  | 'Suspended'
  | 'Stepped'
  | 'PageUnreadable'
  | 'PageMissing'
  | 'PageUnreliable'
  | 'Unaware';

/** `FreshSupport` in native/core/fresh/record.h explains each. */
export type FreshSupport =
  | 'Starting'
  | 'Measured'
  | 'PublicServers'
  | 'Device'
  | 'NoInotify'
  | 'OwnHost'
  | 'UnknownCause'
  | 'BuiltIn'
  | 'SystemClock'
  | 'OtherDaemon'
  | 'FileUnreadable';

/** `latestNs` is not before the true time of any request with this ticket or a lower one. */
export interface FreshAnswer {
  ticket: number;
  latestNs: bigint;
}

type NtpWarning = 'None' | 'OwnClock' | 'NoDispersion';

export interface NtsTrust {
  issuers: { pem: string }[];
  /** Whether the issuers in OpenSSL's own store are trusted too. */
  trustOpensslStore: boolean;
}

interface NtpConfig extends Partial<NtsTrust> {
  name: 'ntp';
  servers: { host: string; port: number; pool?: boolean; ntsPort?: number }[];
  pollNs: number;
  wanderPpb: number;
  /** Zero for a majority. */
  quorum: number;
  trustOwnClock: boolean;
  local: boolean;
}

/** What `MakeSource` in native/binding/sources.cc takes. */
export type SourceConfig =
  | { name: 'vmclock'; timescale: string }
  | { name: 'clockbound'; path: string }
  | PhcConfig
  | NtpConfig
  | { name: 'system' }
  /** It never has a bound. */
  | { name: 'none' };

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
  /** It is free-running, or is a segment of a `vmclock serve` whose source has missed its polls. */
  stoppedMeasuring: boolean;
  /** For a measured source with no bound: its replies so far rule out the bound in use. */
  contradictsInUse?: boolean;
  byCounter: boolean;
  /** Why the source itself gives no bound, as a code of its own class. */
  reason: string;
  /** Changes whenever a segment is written, or a quorum of a measured source answers again. */
  seqCount: number;
  systemOffsetNs?: number;
  ageNs?: number;
  /** How long a bound that goes by the counter will last if it is not renewed. */
  expiresInNs?: number;
  errorGrowthPpm?: number;
  leapSign?: number;
}

/** The struct of that name in native/core/measure/sampler.h. The optional numbers come with a reply. */
export interface ReferenceReport<ErrorCode = string> {
  address?: string;
  error: ErrorCode;
  /** More words for a failed lookup, send or key exchange. */
  cause: string;
  reachable: boolean;
  agrees: boolean;
  pollNs: number;
  contradictions: number;
  ignored: number;
  lastIgnored: ErrorCode;
  /** A number that goes with the error. */
  detail: number;
  /** `NtpWarning` in native/core/measure/ntp/server.h. */
  warning: NtpWarning;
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

  /** The next four are about the source in use, as of the latest read. */
  freshSupport(): FreshSupport;
  /** Once, before the next two. `onAnswer` is called when `freshAnswer` may have changed. */
  watchFresh(onAnswer: () => void): void;
  /** Gives a ticket, or says why there is nobody to ask. See `FreshClient::Ask`. */
  askFresh(): number | FreshSupport;
  freshAnswer(): FreshAnswer;

  /** What was wrong with the source in use at the latest read. */
  sourceError(): NativeError | undefined;
  /** After that long, reads give no bound and set the scratch `reviewDue`, until this is called again. */
  reviewIn(delayMs: number): void;
  acknowledge(): void;
  close(): void;
}

/** Takes the fields of `GuardPolicy` in native/core/migration/guard.h. */
export type NativeClockClass = new (strict: boolean, heedsUnreliable: boolean) => NativeClock;
