// The changes that setup makes, and the making of them.
import { spawnSync } from 'node:child_process';
import * as fs from 'node:fs';
import { dirname } from 'node:path';
import { Root } from './root';

/** Longer than the 90 s for which systemd lets the unit start. */
const LONGEST_COMMAND_MS = 300_000;

export type Step =
  | { action: 'write'; path: string; text: string }
  | { action: 'link'; path: string; target: string }
  | { action: 'delete'; path: string }
  | { action: 'run'; words: [program: string, ...args: string[]] };

export function describeStep(step: Step): string {
  if (step.action === 'run') return `run ${step.words.join(' ')}`;
  return `${step.action} ${step.path}${step.action === 'link' ? ` to ${step.target}` : ''}`;
}

export function carryOut(step: Step, root: Root): void {
  if (step.action === 'run') return run(step.words);
  if (step.action === 'delete') return fs.unlinkSync(root.locateEntry(step.path));
  fs.mkdirSync(root.locate(dirname(step.path)), { recursive: true });
  if (step.action === 'link') fs.symlinkSync(step.target, root.locateEntry(step.path));
  // As an image, the live host too has its links followed, even to a file that is not there yet.
  else replaceFile(new Root(root.folder ?? '/').locate(step.path), step.text);
}

function run([program, ...args]: [string, ...string[]]): void {
  const { error, status, signal, stderr } = spawnSync(program, args, {
    encoding: 'utf8',
    timeout: LONGEST_COMMAND_MS,
  });
  if (error) throw error;
  if (status !== 0) throw new Error(stderr.trim() || `it ended with ${signal ?? status!}`);
}

/** Whole or not at all. The file's mode and owner stay as they were. */
function replaceFile(path: string, text: string): void {
  const old = fs.statSync(path, { throwIfNoEntry: false });
  const draft = `${path}.${process.pid}.tmp`;
  const fd = fs.openSync(draft, 'wx', 0o600);
  try {
    fs.writeFileSync(fd, text);
    if (old) fs.fchownSync(fd, old.uid, old.gid);
    fs.fchmodSync(fd, old?.mode ?? 0o644);
    fs.fsyncSync(fd);
    fs.renameSync(draft, path);
  } finally {
    fs.closeSync(fd);
    fs.rmSync(draft, { force: true });
  }
}
