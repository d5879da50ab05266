import type { Flags, Syntax } from './flags';

export interface Command extends Syntax {
  summary: string;
  /** More for `--help`. */
  details?: string;
  /** Gives the exit code. */
  run(flags: Flags): number | Promise<number>;
}
