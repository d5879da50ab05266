import type { Flags } from './flags';

export interface FlagSpec {
  /** What the flag takes, for the help. A flag without one is a switch. */
  value?: string;
  help: string;
}

export interface Command {
  summary: string;
  /** More for `--help`. */
  details?: string;
  flags: Record<string, FlagSpec>;
  /** Whether a program may follow `--`. */
  takesProgram?: boolean;
  /** Gives the exit code. */
  run(flags: Flags): number | Promise<number>;
}

/** Ends the command with one line and exit code 2. */
export class UsageError extends Error {}
