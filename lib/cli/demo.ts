import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { Clock } from '../clock/clock';
import { isBounded } from '../clock/interval';
import { settingsOf } from '../clock/options';
import type { Change } from '../clock/watcher';
import { ShmError } from '../errors';
import { FakeVMClock } from '../testing/fake-vmclock';
import { READ_FLAGS } from './clock-flags';
import type { Command } from './command';
import { formatSample, print, sampleOf } from './output';
import { exitWhenStopped } from './signals';
import { verbatim } from './values';

export const demo: Command = {
  summary: 'print a few bounded timestamps, from a simulated device if the real one has no time',
  flags: { path: READ_FLAGS.path },
  async run(flags) {
    exitWhenStopped();
    const device = openDevice(settingsOf({ path: flags.get('path', verbatim) }).path);
    if (device instanceof Clock) {
      await printTimes(device, '');
      return 0;
    }

    print(`The VMClock device gives no time here (${device}), so this one is simulated.`);
    const fake = new FakeVMClock();
    const clock = Clock.open({ source: 'vmclock', path: fake.path });
    await printTimes(clock, ' (simulated)');

    // Watching does not keep a process alive, but this timer does.
    const keepAlive = setTimeout(() => undefined, 30_000);
    const disruption = once(clock, 'disruption');
    fake.migrate();
    const [{ previous, current }] = (await disruption) as [Change<bigint>];
    clearTimeout(keepAlive);
    print(`Simulated a live migration: disruption marker ${previous} -> ${current}`);
    await printTimes(clock, ' (simulated)');
    return 0;
  },
};

/** A clock with a bound, or why there is none. A path that someone gave has to open. */
function openDevice(path: string | undefined): Clock | string {
  try {
    const clock = Clock.open({ source: 'vmclock', path });
    const { status } = clock.now();
    return isBounded(status) ? clock : `status ${status}`;
  } catch (error) {
    if (!(error instanceof ShmError)) throw error;
    if (path !== undefined && error.kind !== 'TimeNotAvailable') throw error;
    return error.code;
  }
}

async function printTimes(clock: Clock, label: string): Promise<void> {
  for (let i = 0; i < 3; i++) {
    print(formatSample(sampleOf(clock)) + label);
    await sleep(120);
  }
}
