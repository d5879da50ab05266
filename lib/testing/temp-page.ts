// Temporary paths that go away at the latest when the process exits.
import { type ChildProcess, spawn } from 'node:child_process';
import { chmodSync, mkdtempSync, rmSync } from 'node:fs';
import type { Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';

const janitors = new Map<string, ChildProcess | undefined>();

function removeAll(): void {
  for (const path of janitors.keys()) removeTempPath(path);
}

/**
 * Jest hides the process's 'exit' from tests, and vitest kills its workers. So a shell waits for its
 * input to close, as it does however we end, and then removes the folder.
 */
function hireJanitor(folder: string): ChildProcess | undefined {
  if (!(process.env.JEST_WORKER_ID ?? process.env.VITEST)) return undefined;
  const script = 'trap "" INT TERM HUP; read -r _; rm -rf -- "$0"';
  try {
    const janitor = spawn('/bin/sh', ['-c', script, folder], {
      stdio: ['pipe', 'ignore', 'inherit'],
    });
    // Without a shell the folder is left, which is no reason to fail a test.
    janitor.on('error', () => undefined).unref();
    (janitor.stdin as Socket | null)?.unref();
    return janitor;
  } catch {
    return undefined;
  }
}

export function makeTempPath(): string {
  const folder = mkdtempSync(resolve(tmpdir(), 'vmclock-'));
  // The service under test may run as another user.
  chmodSync(folder, 0o755);
  if (janitors.size === 0) process.on('exit', removeAll);
  const path = join(folder, 'vmclock0');
  janitors.set(path, hireJanitor(folder));
  return path;
}

/** Does nothing for a path that `makeTempPath` did not make. */
export function removeTempPath(path: string): void {
  janitors.get(path)?.kill('SIGKILL');
  if (!janitors.delete(path)) return;
  if (janitors.size === 0) process.off('exit', removeAll);
  rmSync(dirname(path), { recursive: true, force: true });
}
