// Temporary paths that go away at the latest when the process exits.
import { chmodSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';

const paths = new Set<string>();

function removeAll(): void {
  for (const path of paths) removeTempPath(path);
}

export function makeTempPath(): string {
  const folder = mkdtempSync(resolve(tmpdir(), 'vmclock-'));
  // The service under test may run as another user.
  chmodSync(folder, 0o755);
  if (paths.size === 0) process.on('exit', removeAll);
  const path = join(folder, 'vmclock0');
  paths.add(path);
  return path;
}

/** Does nothing for a path that `makeTempPath` did not make. */
export function removeTempPath(path: string): void {
  if (!paths.delete(path)) return;
  if (paths.size === 0) process.off('exit', removeAll);
  rmSync(dirname(path), { recursive: true, force: true });
}
