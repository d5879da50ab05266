import { setTimeout as sleep } from 'node:timers/promises';
import type { Clock, ClockDiagnostics } from '../../clock/clock';
import { type Sample, sampleOf } from '../output';

/** The error rises and falls between polls, and one look in each period could miss its peak. */
const LOOK_EVERY_MS = 50;
/** However long a period is, what is on the screen must be the present. */
const UPDATE_EVERY_MS = 500;

/** What happened in one period: a column of the plot, or a line of the log. */
export interface Period {
  /** Counted from the start. Numbers are skipped for the time that the process was stopped. */
  index: number;
  /** If not, it will be given again. */
  isOver: boolean;
  /** The latest. */
  sample: Sample;
  diagnostics: ClockDiagnostics;
  /** Undefined if there was no bound at any look. */
  worstErrorNs: number | undefined;
  /** Undefined if the latest sample has no bound. */
  offsetNs: number | undefined;
  /** Whether there was no bound at some look. */
  lostBound: boolean;
  /** Migrations and restores. */
  disruptions: number;
}

/** Gives the present at once, and then each period as it goes on and ends, until `signal` aborts. */
export async function* periodsOf(
  clock: Clock,
  periodMs: number,
  signal: AbortSignal,
): AsyncGenerator<Period> {
  const nothingYet = { worstErrorNs: undefined, lostBound: false, disruptions: 0 };
  let soFar: Pick<Period, keyof typeof nothingYet> = { ...nothingYet };
  clock.on('disruption', () => soFar.disruptions++);
  const startMs = performance.now();

  for (let [index, updatedMs] = [0, 0]; !signal.aborted;) {
    const elapsedMs = performance.now() - startMs;
    index = Math.max(index, Math.floor(elapsedMs / periodMs));
    const isOver = elapsedMs >= index * periodMs;
    const sample = sampleOf(clock);
    if (sample.errorNs === undefined) soFar.lostBound = true;
    else soFar.worstErrorNs = Math.max(soFar.worstErrorNs ?? 0, Number(sample.errorNs));

    if (isOver || elapsedMs - updatedMs >= UPDATE_EVERY_MS) {
      const diagnostics = clock.diagnostics();
      const offsetNs =
        sample.errorNs === undefined ? undefined : diagnostics.tracking.systemOffsetNs;
      const period = { index, isOver, sample, diagnostics, offsetNs, ...soFar };
      if (isOver) [index, soFar] = [index + 1, { ...nothingYet }];
      updatedMs = elapsedMs;
      yield period;
    }
    const leftMs = startMs + index * periodMs - performance.now();
    await sleep(Math.max(Math.min(leftMs, LOOK_EVERY_MS), 1));
  }
}
