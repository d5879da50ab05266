import { Clock } from '../clock/clock';
import { isBounded } from '../clock/values/reading';
import { CLOCK_FLAGS, clockOptionsOf, printSample } from './clock-flags';
import type { Command } from './command';
import { awaitFirstBound, lackOfBound } from './first-bound';
import { remark, sampleOf } from './output';

export const now: Command = {
  summary: 'print the time, its bound, status and source',
  flags: CLOCK_FLAGS,
  async run(flags) {
    const clock = Clock.open(clockOptionsOf(flags));
    await awaitFirstBound(clock);
    const sample = sampleOf(clock);
    const explained = {
      ...sample,
      reason: isBounded(sample.status)
        ? undefined
        : `the ${sample.source} source ${lackOfBound(clock, sample.status)}`,
    };
    printSample(explained, flags);
    if (explained.reason && !flags.has('json')) remark(explained.reason);
    return 0;
  },
};
