import { Clock } from '../clock/clock';
import { CLOCK_FLAGS, clockOptionsOf, printSample } from './clock-flags';
import type { Command } from './command';
import { sampleOf } from './output';

export const now: Command = {
  summary: 'print the time, its bound, status and source',
  flags: CLOCK_FLAGS,
  run(flags) {
    printSample(sampleOf(Clock.open(clockOptionsOf(flags))), flags);
    return 0;
  },
};
