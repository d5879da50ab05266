// The choice of source, as one pure function. ./selector.ts opens what it asks for.
import { isBounded } from '../values/reading';
import { type History, isSteady, nextHistory, type Report, type SourceKind } from './health';

export interface Candidate {
  kind: SourceKind;
  /** Undefined if it has not been asked in this review. */
  report: Report | undefined;
}

export type SelectionState =
  /** The source in use is answering. */
  | 'settled'
  /** It has no bound for now, and another source would not help. */
  | 'waiting'
  /** A spare has been started, and is expected to take over soon. */
  | 'changing-over'
  /** It has stopped or failed, and no spare is answering. */
  | 'degraded';

/** Sources are given by their index among the candidates. */
export interface Selection {
  state: SelectionState;
  /** Undefined if no source is there at all. */
  inUse: number | undefined;
  /** The sources to keep open, and to ask at the next review. */
  open: number[];
  atMs: number;
  /** When the next review is due. */
  reviewInMs: number;
  histories: (History | undefined)[];
}

export interface PolicyOptions {
  /** Whether to take the kernel's estimate at any review at which a new clock would. */
  fallsBackOnKernel?: boolean;
}

export const REVIEW_EVERY_MS = 1000;
/** While a spare is about to take over, or may be needed at any moment. */
const URGENT_REVIEW_EVERY_MS = 100;

/** A candidate that has been asked. */
interface Judged extends History {
  index: number;
  kind: SourceKind;
  report: Report;
}

/** How good a source is to read from. Of two that are as good, the earlier in the list is taken. */
const MERIT = { noBound: 0, stale: 1, onProbation: 2, good: 3 };

/**
 * One review. It asks the sources that are open, and then each further one that `select` wants,
 * so that none is touched without need: in a sandbox, asking the kernel can be fatal.
 *
 * @param previous Undefined when the clock is being opened.
 * @param kinds Of the candidates, best first.
 */
export function review(
  previous: Selection | undefined,
  kinds: readonly SourceKind[],
  ask: (index: number) => Candidate,
  nowMs: number,
  options: PolicyOptions = {},
): Selection {
  const candidates = kinds.map((kind): Candidate => ({ kind, report: undefined }));
  for (let unasked = previous?.open ?? [0]; ;) {
    for (const index of unasked) candidates[index] = ask(index);
    const selection = select(previous, candidates, nowMs, options);
    unasked = selection.open.filter((index) => !candidates[index]!.report);
    if (unasked.length === 0) return selection;
  }
}

/** The result is not final while its `open` has a candidate with no report. */
function select(
  previous: Selection | undefined,
  candidates: readonly Candidate[],
  nowMs: number,
  { fallsBackOnKernel = false }: PolicyOptions,
): Selection {
  const elapsedMs = nowMs - (previous?.atMs ?? nowMs);
  const histories = candidates.map(
    ({ kind, report }, i) => report && nextHistory(previous?.histories[i], kind, report, elapsedMs),
  );
  const asked = candidates.flatMap(({ kind, report }, index) =>
    report ? [{ ...histories[index]!, index, kind, report }] : [],
  );

  const inUse = asked.find(({ index }) => index === previous?.inUse);
  const current = asked.find((other) => overturns(other, inUse)) ?? inUse;
  const withBound = bestWithBound(asked, current);
  const allowsKernel =
    (!previous || fallsBackOnKernel) && !withBound && !asked.some(kernelWouldHideTrouble);

  // Every source above the one in use stays open, and those below it down to the first that will do.
  const open: number[] = [];
  const start = (withBound ?? current)?.index ?? 0;
  let last: Judged | undefined;
  for (const [index, { kind }] of candidates.entries()) {
    last = asked.find((source) => source.index === index);
    if (kind === 'kernel' && index > start && !allowsKernel && (previous || !last)) continue;
    open.push(index);
    if (!last || (index >= start && needsNoSpare(last, asked, current))) break;
    last = undefined;
  }

  const chosen = withBound ?? current ?? last ?? firstWithoutBound(asked);
  const state = stateOf(chosen, last);
  const mayNeedSpare =
    last?.kind === 'measured' &&
    last.health === 'recovering' &&
    candidates[last.index + 1]?.kind === 'measured';
  const isUrgent = state === 'changing-over' || mayNeedSpare;
  return {
    state,
    inUse: chosen?.index,
    open,
    atMs: nowMs,
    reviewInMs: isUrgent ? URGENT_REVIEW_EVERY_MS : REVIEW_EVERY_MS,
    histories: histories.map((history, index) => (open.includes(index) ? history : undefined)),
  };
}

/** Whether a source with no bound shows that a stale one is false, and so has to take its place. */
function overturns({ report }: Judged, inUse: Judged | undefined): boolean {
  // The hypervisor keeps the page true through a pause.
  if (!inUse || inUse.kind === 'page' || inUse.health === 'answering') return false;
  // A segment's age is that of its last write, which may be long after its last measurement.
  const ageNs = inUse.kind === 'segment' ? Infinity : (inUse.report.ageNs ?? Infinity);
  return report.contradictsInUse === true && (report.replyAgeNs ?? 0) < ageNs;
}

function bestWithBound(asked: Judged[], current: Judged | undefined): Judged | undefined {
  const merits = asked.map((source) => meritOf(source, asked, current));
  const best = Math.max(...merits, MERIT.noBound);
  if (best === MERIT.noBound) return undefined;
  // Nothing is gained by leaving one stale bound for another.
  if (best === MERIT.stale && current && merits[asked.indexOf(current)] === best) return current;
  return asked[merits.indexOf(best)];
}

function meritOf(source: Judged, asked: Judged[], current: Judged | undefined): number {
  const { kind, report, health } = source;
  if (!isBounded(report.status)) return MERIT.noBound;
  if (source === current) return health === 'stopped' ? MERIT.stale : MERIT.good;
  if (hidesDisruption(source, asked) || hidesPause(source, current)) return MERIT.noBound;
  if (health !== 'answering') return MERIT.stale;
  return isSteady(kind, report, source) ? MERIT.good : MERIT.onProbation;
}

function needsNoSpare(source: Judged, asked: Judged[], current: Judged | undefined): boolean {
  // A segment that is not in use may never recover, so it does not hold up the next spare.
  if (source.health === 'recovering') return source === current || source.kind === 'measured';
  if (source.health === 'overruled') return true;
  return source.health === 'answering' && meritOf(source, asked, current) !== MERIT.noBound;
}

/** Whether a segment could have missed the migration or the restore that a better one shows. */
function hidesDisruption({ index, kind, report }: Judged, asked: Judged[]): boolean {
  const couldMiss = ({ report: better }: Judged): boolean =>
    better.status === 'disrupted' &&
    (report.awareness === 'None' || (better.seesRestores === true && !report.seesRestores));
  const betterSegments = asked.filter((other) => other.kind === 'segment' && other.index < index);
  return kind === 'segment' && betterSegments.some(couldMiss);
}

/**
 * Whether a source could have missed a pause of the VM that the one in use has seen. A device or a
 * server loses its bound only on such evidence, which holds against every earlier measurement.
 */
function hidesPause({ kind, report, health }: Judged, current: Judged | undefined): boolean {
  if (kind === 'page' || current?.kind !== 'measured' || current.report.status === 'disrupted') {
    return false;
  }
  if (current.sinceLossMs === undefined) return false;
  return health !== 'answering' || (report.ageNs ?? 0) / 1e6 > current.sinceLossMs;
}

/** The kernel's estimate is no substitute for a named source, and knows nothing of migrations. */
function kernelWouldHideTrouble({ kind, report }: Judged): boolean {
  const { status, rejection, claimsBound, reason } = report;
  if (status === undefined) return false;
  if (reason === 'AwaitingWrite') return true;
  const isNamed = kind === 'measured' || kind === 'awaited';
  return isNamed || status === 'disrupted' || (rejection === 'PageMissing' && claimsBound === true);
}

/** For a new clock: the source whose failure is the most informative, or else the first that is there. */
function firstWithoutBound(asked: Judged[]): Judged | undefined {
  return asked.find(kernelWouldHideTrouble) ?? asked.find(({ report }) => report.status);
}

/** @param last The last source that is open, if it needs no spare. */
function stateOf(chosen: Judged | undefined, last: Judged | undefined): SelectionState {
  if (!last) return 'degraded';
  if (last === chosen) return last.health === 'answering' ? 'settled' : 'waiting';
  return last.health === 'overruled' ? 'waiting' : 'changing-over';
}
