import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { Clock } from '../clock/clock';
import { isBounded } from '../clock/values/reading';
import type { Change } from '../clock/waits/watcher';
import { VMClockShmReader } from '../page/reader';
import { FakeVMClock } from '../testing/fake-vmclock';
import { READ_FLAGS } from './clock-flags';
import type { Command } from './command';
import { awaitFirstBound } from './first-bound';
import { pageRowsOf } from './dump';
import { formatSample, print, printTable, sampleOf } from './output';
import { exitWhenStopped } from './signals';
import { verbatim } from '../parsers';

export const demo: Command = {
  summary: "print a page's fields and a few bounded times, simulated where this host has none",
  flags: { path: READ_FLAGS.path },
  async run(flags) {
    exitWhenStopped();
    const path = flags.get('path', verbatim);
    const real = Clock.open({ path });
    if (real.diagnostics().seesMigrations) {
      printPage("This host's VMClock page:", path);
    } else {
      printPage(
        'This host has no readable VMClock page, so this one is simulated:',
        new FakeVMClock().path,
      );
    }

    await awaitFirstBound(real);
    const { status } = real.now();
    if (isBounded(status)) {
      await printTimes(real, '');
      return 0;
    }

    print(
      `This host gives no bound (status ${status}; \`vmclock status\` says why), so this one is simulated.`,
    );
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

function printPage(title: string, path: string | undefined): void {
  print(title);
  printTable(pageRowsOf(new VMClockShmReader(path)), '  ');
  print('');
}

async function printTimes(clock: Clock, label: string): Promise<void> {
  for (let i = 0; i < 3; i++) {
    print(formatSample(sampleOf(clock)) + label);
    await sleep(120);
  }
}
