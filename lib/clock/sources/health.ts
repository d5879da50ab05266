// Judges one source by what it has reported over time. ./policy.ts chooses by these judgements.
import type { Answer } from '../../addon/clock';
import { type ClockStatus, isBounded } from '../values/reading';

export type SourceKind =
  | 'page'
  /** A file that a daemon keeps up to date. */
  | 'segment'
  /** A device or servers that the user named, which this process measures. */
  | 'measured'
  /** A device that the user named, which is not there yet. */
  | 'awaited'
  | 'kernel';

/** What a source said when it was asked. `Answer` explains the optional fields. */
export interface Report extends Partial<Omit<Answer, 'status'>> {
  /** Undefined if the source is missing, or cannot serve this clock. */
  status: ClockStatus | undefined;
  /** For a measured source with no bound: the last poll of each server or device failed. */
  pollsFail?: boolean;
  /** For a measured source with no bound: the age of its newest reply. */
  replyAgeNs?: number;
}

export type Health =
  /** It has a bound, and is renewing it. */
  | 'answering'
  /** Its daemon has missed a write, but may be restarting and renew the record in time. */
  | 'overdue'
  /** It has a bound, but has stopped measuring or its record is about to expire. */
  | 'stopped'
  /** It has no bound, and is expected to have one soon. */
  | 'recovering'
  /** It has no bound, or is missing, and is not worth waiting for. */
  | 'failed'
  /** The page calls the VM's clock unreliable, so no source can give a bound. */
  | 'overruled';

/** What is remembered of a source between reviews. */
export interface History {
  health: Health;
  /** When it could last be read. It changes whenever the source renews its bound. */
  seqCount: number | undefined;
  /** Since a segment's daemon last wrote. */
  quietMs: number;
  unboundedMs: number;
  /** Since it last lost its bound, or contradicted another's. Undefined if it never has. */
  sinceLossMs: number | undefined;
  /** Whether it has failed or stopped. A daemon that may only be quiet does not count. */
  isDown: boolean;
  /** Since it last had no bound or was down. Undefined while it has none or is down. */
  upMs: number | undefined;
  /** How long it must be up before a clock leaves a good source for it. */
  probationMs: number;
}

/** Longer than a first bound from a public server takes, since its replies come 2 s apart. */
const RECOVERY_MS = 4000;
/** `vmclock serve` writes more often than this, whether or not it has a bound. */
const QUIET_MS = 2000;
/** With this much left of a quiet daemon's record, a spare needs starting to be ready in time. */
const START_SPARE_BEFORE_EXPIRY_MS = 3000;
const LEAVE_BEFORE_EXPIRY_MS = 1000;

/** After so long between two reviews, the daemons may have been paused too. */
const PAUSE_MS = 2000;
const PAUSE_COUNTS_AS_MS = 500;

/** Probation doubles at each failure, so that a daemon in a crash loop loses its readers. */
const SHORTEST_PROBATION_MS = 2000;
const LONGEST_PROBATION_MS = 32_000;
const PROBATION_ENDS_AFTER_MS = 300_000;

/** @param previous Undefined if the source was not asked at the review before, `elapsedMs` ago. */
export function nextHistory(
  previous: History | undefined,
  kind: SourceKind,
  report: Report,
  elapsedMs: number,
): History {
  const stepMs = elapsedMs < PAUSE_MS ? elapsedMs : PAUSE_COUNTS_AS_MS;
  const bounded = isBounded(report.status);
  const seqCount = report.error ? undefined : report.seqCount;
  const quietMs = kind === 'segment' ? quietMsOf(previous, seqCount, report, stepMs) : 0;
  const isQuiet = quietMs >= QUIET_MS;
  const hasRenewed = previous !== undefined && seqCount !== previous.seqCount;
  const wasUnbounded = previous?.health === 'recovering';
  const unboundedMs = wasUnbounded && !bounded ? previous.unboundedMs + stepMs : 0;
  // One look at a segment cannot tell a daemon that is recovering from one that has gone.
  const mayRecover = previous ? previous.health !== 'failed' : kind === 'measured';
  const health = bounded
    ? healthWithBound(kind, report, isQuiet, hasRenewed)
    : healthWithoutBound(kind, report, mayRecover && !isQuiet && unboundedMs < RECOVERY_MS);

  // A record of AWS's turns free-running by age alone. One of serve's says when serve has stopped.
  const saysStopped = report.stoppedMeasuring === true && report.status === 'synchronized';
  const isDown = health === 'failed' || (health === 'stopped' && (saysStopped || !isQuiet));
  const upMs = bounded && !isDown ? (previous?.upMs ?? -stepMs) + stepMs : undefined;
  let probationMs = (upMs ?? 0) >= PROBATION_ENDS_AFTER_MS ? 0 : (previous?.probationMs ?? 0);
  if (isDown && previous?.isDown === false) {
    probationMs = Math.min(2 * probationMs || SHORTEST_PROBATION_MS, LONGEST_PROBATION_MS);
  }
  return {
    health,
    seqCount: seqCount ?? previous?.seqCount,
    quietMs,
    unboundedMs,
    sinceLossMs: sinceLossMsOf(previous, report, elapsedMs),
    isDown,
    upMs,
    probationMs,
  };
}

/** Whether it is worth leaving a good source for. */
export function isSteady(kind: SourceKind, report: Report, history: History): boolean {
  // An older record may be the last of a daemon that has gone, and there may be no way back down.
  const isFresh = kind !== 'segment' || (report.ageNs ?? 0) / 1e6 < QUIET_MS;
  return history.health === 'answering' && isFresh && history.upMs! >= history.probationMs;
}

/** Counts all of a pause, because it is compared with the age of a measurement, which does. */
function sinceLossMsOf(
  previous: History | undefined,
  { status, contradictsInUse }: Report,
  elapsedMs: number,
): number | undefined {
  const hadBound = previous && ['answering', 'overdue', 'stopped'].includes(previous.health);
  if (hadBound && !isBounded(status)) return 0;
  if (previous?.sinceLossMs !== undefined) return previous.sinceLossMs + elapsedMs;
  return contradictsInUse ? 0 : undefined;
}

/** Counted in steps and not by the record's age alone, which also grows while the VM is paused. */
function quietMsOf(
  previous: History | undefined,
  seqCount: number | undefined,
  { ageNs }: Report,
  stepMs: number,
): number {
  const hasWritten = !previous || (seqCount !== undefined && seqCount !== previous.seqCount);
  const ageMs = ageNs === undefined ? (hasWritten ? 0 : Infinity) : Math.max(ageNs / 1e6, 0);
  if (!previous) return ageMs;
  return Math.min((hasWritten ? 0 : previous.quietMs) + stepMs, ageMs);
}

function healthWithBound(
  kind: SourceKind,
  report: Report,
  isQuiet: boolean,
  hasRenewed: boolean,
): Health {
  // Under chrony without `rtcsync`, a healthy kernel is free-running.
  if (kind === 'kernel') return 'answering';
  // A pause of the VM, or a freeze of this process, makes a bound old with no write or poll missed.
  const isOldByPause =
    kind === 'segment' ? !isQuiet && (report.ageNs ?? 0) / 1e6 >= QUIET_MS : hasRenewed;
  if (report.stoppedMeasuring && !isOldByPause) return 'stopped';
  // AWS's daemon can be quiet for many seconds, so quiet counts only when the record is running out.
  const leftMs = isQuiet ? (report.expiresInNs ?? Infinity) / 1e6 : Infinity;
  if (leftMs <= LEAVE_BEFORE_EXPIRY_MS) return 'stopped';
  return leftMs <= START_SPARE_BEFORE_EXPIRY_MS ? 'overdue' : 'answering';
}

function healthWithoutBound(kind: SourceKind, report: Report, hasTimeLeft: boolean): Health {
  const { status, rejection, awareness, pollsFail } = report;
  if (status === undefined) return 'failed';
  if (rejection === 'PageUnreliable') return 'overruled';
  if (pollsFail) return 'failed';
  // A daemon cures none of these by writing.
  const needsUser =
    rejection === 'PageMissing' ||
    rejection === 'Unaware' ||
    (rejection === 'Migrated' && awareness === 'None');
  const recoversQuickly = kind === 'segment' || kind === 'measured';
  return recoversQuickly && hasTimeLeft && !needsUser ? 'recovering' : 'failed';
}
