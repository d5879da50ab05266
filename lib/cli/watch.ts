import { Clock } from '../clock/clock';
import { formatTime } from '../clock/values/format';
import type { Change } from '../clock/waits/watcher';
import { CLOCK_FLAGS, clockOptionsOf } from './clock-flags';
import type { Command } from './command';
import { print, printJson, remark } from './output';
import { untilStopped } from './signals';

export const watch: Command = {
  summary: 'print events as they happen',
  details: 'Runs until it is interrupted. With --json it prints one object on each line.',
  flags: CLOCK_FLAGS,
  async run(flags) {
    const options = clockOptionsOf(flags);
    const clock = Clock.open(options);
    const report = (event: string, details: object, text: string): void => {
      const time = clock.nowNs();
      if (flags.has('json')) printJson({ event, time, ...details });
      else print(`${formatTime(time, options.timescale)}  ${event}  ${text}`);
    };

    for (const event of ['disruption', 'restore', 'maintenance', 'status'] as const) {
      clock.on(event, (change: Change<bigint | string>) =>
        report(event, change, `${change.previous} -> ${change.current}`),
      );
    }
    clock.on('error', ({ code, message }) => report('error', { code, message }, message));

    const stopped = untilStopped();
    const blind = clock.diagnostics().seesMigrations ? '' : '; migrations are not visible';
    remark(`watching the ${clock.source} source (${clock.now().status})${blind}`);
    await stopped;
    return 0;
  },
};
