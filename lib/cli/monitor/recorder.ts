import { setTimeout as sleep } from 'node:timers/promises';
import type { Clock, ClockDiagnostics } from '../../clock/clock';
import { type Sample, sampleOf } from '../output';

/** The error rises and falls between polls, and one look in each period could miss its peak. */
const LOOK_EVERY_MS = 50;

/** What happened in one period: a column of the plot, or a line of the log. */
export interface Period {
  /** At its end. */
  sample: Sample;
  diagnostics: ClockDiagnostics;
  /** Undefined if there was no bound at any look. */
  worstErrorNs: number | undefined;
  /** Undefined if it ended with no bound. */
  offsetNs: number | undefined;
  /** Whether there was no bound at some look. */
  lostBound: boolean;
  /** Migrations and restores. */
  disruptions: number;
}

/** Gives the present at once, and then each period as it ends, until `signal` aborts. */
export async function* periodsOf(
  clock: Clock,
  periodMs: number,
  signal: AbortSignal,
): AsyncGenerator<Period> {
  let disruptions = 0;
  clock.on('disruption', () => disruptions++);

  for (let endMs = performance.now(); ; endMs += periodMs) {
    // After the process was stopped, carry on from now instead of catching up.
    if (endMs < performance.now()) endMs = performance.now();
    let [worstErrorNs, lostBound] = [undefined as number | undefined, false];
    let sample: Sample;
    do {
      await sleep(Math.max(Math.min(endMs - performance.now(), LOOK_EVERY_MS), 1));
      if (signal.aborted) return;
      sample = sampleOf(clock);
      if (sample.errorNs === undefined) lostBound = true;
      else worstErrorNs = Math.max(worstErrorNs ?? 0, Number(sample.errorNs));
    } while (performance.now() < endMs);

    const diagnostics = clock.diagnostics();
    const offsetNs = sample.errorNs === undefined ? undefined : diagnostics.tracking.systemOffsetNs;
    const period = { sample, diagnostics, worstErrorNs, offsetNs, lostBound, disruptions };
    disruptions = 0;
    yield period;
  }
}
