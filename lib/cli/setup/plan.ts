// What the plans for a setup and for its removal share.
import { USER } from './files';
import { markAsOwn, splitByAuthor } from './own-lines';
import { attempt, type Root } from './root';
import type { SourceChoice } from './source';
import type { Step } from './steps';

export interface Plan {
  source?: SourceChoice;
  steps: Step[];
  notes: string[];
  /** Each is a cause and its fix. While there is any, no step is taken. */
  obstacles: string[];
}

export const run = (...words: [string, ...string[]]): Step => ({ action: 'run', words });

/** Plans for `path` to hold `text`, or to be gone, unless the file there is the operator's. */
export function planFile(plan: Plan, root: Root, path: string, text: string | undefined): void {
  const exists = root.entry(path) !== undefined;
  if (exists && !isOwn(root, path)) {
    const fix = text === undefined ? '' : " For setup's own, delete it and run setup again.";
    plan.notes.push(`${path} was written or edited by hand, so it is kept.${fix}`);
  } else if (text === undefined) {
    if (exists) plan.steps.push({ action: 'delete', path });
  } else if (root.read(path) !== markAsOwn(text)) {
    plan.steps.push({ action: 'write', path, text: markAsOwn(text) });
  }
}

export function isOwn(root: Root, path: string): boolean {
  const { own, operators } = splitByAuthor(attempt(() => root.read(path)) ?? '');
  return own !== '' && operators === '';
}

/** The line of /etc/passwd for the unit's user. */
export function userEntry(root: Root): string | undefined {
  const lines = attempt(() => root.read('/etc/passwd'))?.split('\n');
  return lines?.find((line) => line.startsWith(`${USER}:`));
}
