import { Clock } from '../../clock/clock';
import type { ClockOptions } from '../../clock/options';
import type { Timescale } from '../../clock/values/names';
import { print, printJson } from '../output';
import { untilStopped } from '../signals';
import { onTerminal } from '../text';
import { type Period, periodsOf } from './recorder';
import { Screen } from './screen';
import { frameOf, lineOf, type Scene } from './view';

/** More than any terminal has columns, so that a wider window shows more of the past. */
const KEPT_PERIODS = 1000;

export async function runMonitor(
  options: ClockOptions,
  periodMs: number,
  json: boolean,
): Promise<void> {
  const stop = new AbortController();
  const quit = (): void => stop.abort();
  const periods = periodsOf(Clock.open(options), periodMs, stop.signal);
  void untilStopped().then(quit);
  const { timescale } = options;
  if (json || !onTerminal()) return log(periods, json, timescale);

  const scene: Scene = { periods: [], periodMs, disruptions: 0, timescale };
  const screen = new Screen(quit);
  try {
    for await (const period of periods) {
      scene.periods = [...scene.periods, period].slice(-KEPT_PERIODS);
      scene.disruptions += period.disruptions;
      screen.show((size) => frameOf(scene, size));
    }
  } finally {
    // Before any error is printed, which would be lost with the screen.
    screen.close();
  }
}

async function log(
  periods: AsyncIterable<Period>,
  json: boolean,
  timescale: Timescale | undefined,
): Promise<void> {
  for await (const period of periods) {
    const { sample, offsetNs, lostBound, disruptions } = period;
    if (json) printJson({ ...sample, systemOffsetNs: offsetNs, lostBound, disruptions });
    else print(lineOf(period, timescale));
  }
}
