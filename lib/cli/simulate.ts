import { spawn } from 'node:child_process';
import { needsAddon } from '../addon';
import { quote } from '../errors';
import { FakeVMClock } from '../testing/fake-vmclock';
import { PortableFake } from '../testing/portable-fake';
import { PROFILE_NAMES } from '../testing/profiles';
import type { Command } from './command';
import { UsageError } from './flags';
import { followNews, type News } from './mailbox';
import { print, remark } from './output';
import { exitCodeOf, STOP_SIGNALS, untilStopped } from './signals';
import { durationNs, oneOf, signedDurationNs, verbatim } from '../parsers';

/** Long enough for a program's listeners to see `disrupted`. */
const RESYNCHRONIZE_MS = 1000;

const STATUS_OF_SYNC = {
  lost: 'unknown',
  'free-running': 'free-running',
  regained: 'synchronized',
} as const;

export const simulate: Command = {
  summary: 'run a fake device, alone or around a program',
  details:
    'A program gets VMCLOCK_PATH, and its exit code is passed on. Without one, this prints the\n' +
    "page's path and runs until it is interrupted. SIGUSR1 migrates; SIGUSR2 restores a snapshot;\n" +
    '`vmclock tell` does those and more.',
  takesProgram: true,
  flags: {
    path: {
      value: 'FILE',
      help: 'where to put the page; other content goes to FILE.bak (default: a temporary file)',
    },
    profile: {
      value: 'NAME',
      help: `${PROFILE_NAMES.join(', ')} (default: precise, or firecracker with --clockbound)`,
    },
    clockbound: { help: 'add a ClockBound daemon, which takes 1 s to recover from a migration' },
    'max-error': { value: 'DURATION', help: 'the error at each update (default: 50us)' },
    offset: {
      value: 'DURATION',
      help: 'how far to run ahead of the system clock; may be negative',
    },
  },
  async run(flags) {
    const [program, ...args] = flags.program;
    const path = flags.get('path', verbatim);
    const clockbound = flags.has('clockbound');
    const profile =
      flags.get('profile', oneOf(PROFILE_NAMES)) ?? (clockbound ? 'firecracker' : 'precise');
    const maxErrorNs = flags.get('max-error', durationNs);
    const offsetNs = flags.get('offset', signedDurationNs);
    if (program === '') throw new UsageError('the program after -- has no name');
    const hasTime = profile === 'precise' || clockbound;
    if (!hasTime && (maxErrorNs ?? offsetNs) !== undefined) {
      throw new UsageError(
        `--max-error and --offset need time, which ${profile} has only with --clockbound`,
      );
    }

    // Handlers run from the event loop, so setting them first leaves no moment without one.
    const stopped = untilStopped();
    process.on('SIGUSR1', () => act({ migrate: true })).on('SIGUSR2', () => act({ restore: true }));
    const fake = new (needsAddon ? FakeVMClock : PortableFake)({
      path,
      profile,
      maxErrorNs,
      clockbound,
    });
    let recovery: NodeJS.Timeout | undefined;
    const act = ({ migrate, restore, maintenance, sync }: News): string | undefined => {
      if (restore) fake.restoreSnapshot();
      else if (migrate) fake.migrate();
      if (clockbound && (restore || migrate)) {
        clearTimeout(recovery);
        recovery = setTimeout(() => fake.resynchronize(), RESYNCHRONIZE_MS);
      }
      if (maintenance) fake.setMaintenance(maintenance);
      if (sync) fake.setStatus(STATUS_OF_SYNC[sync]);
      return sync && !hasTime
        ? `--sync changes nothing for a clock, as the ${profile} profile has no time. Start ` +
            '`vmclock simulate` with --clockbound, or with --profile precise.'
        : undefined;
    };
    const stopFollowing = followNews(fake.path, act);
    try {
      if (offsetNs !== undefined) fake.setOffsetNs(offsetNs);
      if (program !== undefined) return await runProgram(program, args, fake.env);
      print(fake.path);
      if (clockbound || !needsAddon) remarkOn(fake.env);
      await stopped;
      return 0;
    } finally {
      stopFollowing();
      clearTimeout(recovery);
      fake.close();
    }
  },
};

/** Where the path alone is not enough to go by. */
function remarkOn(variables: Record<string, string>): void {
  for (const [name, value] of Object.entries(variables)) remark(`programs need ${name}=${value}`);
}

function runProgram(
  program: string,
  args: string[],
  variables: Record<string, string>,
): Promise<number> {
  return new Promise<number>((resolve, reject) => {
    const env = { ...process.env, ...variables };
    const child = spawn(program, args, { stdio: 'inherit', env });
    for (const signal of STOP_SIGNALS) process.on(signal, () => child.kill(signal));
    child.on('error', reject);
    child.on('exit', (code, signal) => resolve(signal ? exitCodeOf(signal) : (code ?? 1)));
  }).catch((error: unknown) => {
    const { code = 'failed' } = error as NodeJS.ErrnoException;
    remark(`cannot run ${quote(program)} (${code}). Check its name and permissions.`);
    // As a shell would.
    return code === 'ENOENT' ? 127 : 126;
  });
}
