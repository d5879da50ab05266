// systemd's journal dates and tags each line itself, and takes a priority from the line's start.
import { fstatSync } from 'node:fs';

const PREFIXES = { error: '<3>', warning: '<4>', notice: '<5>', info: '<6>' };

export type Priority = keyof typeof PREFIXES;

/** Undefined unless `fd` leads to the journal. A child inherits the variable, even if redirected. */
export function journalPrefix(fd: 1 | 2, priority: Priority): string | undefined {
  const stream = process.env.JOURNAL_STREAM;
  if (!stream) return undefined;
  const { dev, ino } = fstatSync(fd, { bigint: true });
  return stream === `${dev}:${ino}` ? PREFIXES[priority] : undefined;
}
