import { Clock } from '../../clock/clock';
import { CODES } from '../../clock/diagnosis';
import type { ClockOptions } from '../../clock/options';
import type { Timescale } from '../../clock/values/names';
import { awaitFirstBound } from '../first-bound';
import { print, printJson, remark } from '../output';
import { untilStopped } from '../signals';
import { onTerminal } from '../text';
import { type Period, periodsOf } from './recorder';
import { Screen } from './screen';
import { frameOf, lineOf, type Scene, whyNoBound } from './view';

/** More than any terminal has columns, so that a wider window shows more of the past. */
const KEPT_PERIODS = 1000;

export async function runMonitor(
  options: ClockOptions,
  periodMs: number,
  json: boolean,
): Promise<void> {
  const clock = Clock.open(options);
  await awaitFirstBound(clock);
  const stop = new AbortController();
  const quit = (): void => stop.abort();
  const periods = periodsOf(clock, periodMs, stop.signal);
  void untilStopped().then(quit);
  const { timescale } = options;
  if (json || !onTerminal()) return log(periods, json, timescale);

  const scene: Scene = { periods: [], periodMs, disruptions: 0, timescale };
  const screen = new Screen(quit);
  try {
    for await (const period of periods) {
      const over = scene.periods.filter(({ isOver }) => isOver);
      scene.periods = [...over, period].slice(-KEPT_PERIODS);
      if (period.isOver) scene.disruptions += period.disruptions;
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
  let toldCode: string | undefined;
  for await (const period of periods) {
    const { isOver, sample, offsetNs, lostBound, disruptions } = period;
    if (!isOver) continue;
    const report = whyNoBound(period);
    if (report && report[CODES] !== toldCode) remark(report.reason);
    toldCode = report?.[CODES];
    if (json) printJson({ ...sample, systemOffsetNs: offsetNs, lostBound, disruptions });
    else print(lineOf(period, timescale));
  }
}
