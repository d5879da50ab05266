import { Clock } from '../clock/clock';
import { CLOCK_FLAGS, clockOptionsOf, printSample } from './clock-flags';
import type { Command } from './command';
import { awaitFirstBound } from './first-bound';
import { sampleOf } from './output';

export const now: Command = {
  summary: 'print the time, its bound, status and source',
  flags: CLOCK_FLAGS,
  async run(flags) {
    const clock = Clock.open(clockOptionsOf(flags));
    await awaitFirstBound(clock);
    printSample(sampleOf(clock), flags);
    return 0;
  },
};
