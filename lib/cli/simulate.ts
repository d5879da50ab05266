import { spawn } from 'node:child_process';
import { absolute } from '../arguments';
import { quote } from '../errors';
import { FakeVMClock } from '../testing/fake-vmclock';
import { PROFILE_NAMES } from '../testing/profiles';
import type { Command } from './command';
import { UsageError } from './flags';
import { print, remark } from './output';
import { exitCodeOf, STOP_SIGNALS, untilStopped } from './signals';
import { durationNs, oneOf, signedDurationNs, verbatim } from './values';

export const simulate: Command = {
  summary: 'run a fake device, alone or around a program',
  details:
    'A program gets VMCLOCK_PATH, and its exit code is passed on. Without one, this prints the\n' +
    "page's path and runs until it is interrupted. SIGUSR1 migrates; SIGUSR2 restores a snapshot.",
  takesProgram: true,
  flags: {
    path: {
      value: 'FILE',
      help: 'where to put the page; other content goes to FILE.bak (default: a temporary file)',
    },
    profile: { value: 'NAME', help: `${PROFILE_NAMES.join(', ')} (default: precise)` },
    'max-error': { value: 'DURATION', help: 'the error at each update (default: 50us)' },
    offset: {
      value: 'DURATION',
      help: 'how far to run ahead of the system clock; may be negative',
    },
  },
  async run(flags) {
    const [program, ...args] = flags.program;
    const path = flags.get('path', verbatim);
    const profile = flags.get('profile', oneOf(PROFILE_NAMES)) ?? 'precise';
    const maxErrorNs = flags.get('max-error', durationNs);
    const offsetNs = flags.get('offset', signedDurationNs);
    if (program === '') throw new UsageError('the program after -- has no name');
    if (profile !== 'precise' && (maxErrorNs ?? offsetNs) !== undefined) {
      throw new UsageError(`--max-error and --offset need time, which ${profile} has none of`);
    }

    // Handlers run from the event loop, so setting them first leaves no moment without one.
    const stopped = untilStopped();
    process.on('SIGUSR1', () => fake.migrate()).on('SIGUSR2', () => fake.restoreSnapshot());
    const fake = new FakeVMClock({ path, profile, maxErrorNs });
    try {
      if (offsetNs !== undefined) fake.setOffsetNs(offsetNs);
      if (program !== undefined) return await runProgram(program, args, absolute(fake.path));
      print(fake.path);
      await stopped;
      return 0;
    } finally {
      fake.close();
    }
  },
};

function runProgram(program: string, args: string[], pagePath: string): Promise<number> {
  return new Promise<number>((resolve, reject) => {
    const env = { ...process.env, VMCLOCK_PATH: pagePath };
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
