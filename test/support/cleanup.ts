// What a test opens through these helpers is undone when it ends, last first.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

const undo = [];

export function defer(action) {
  undo.push(action);
}

export async function cleanUp() {
  while (undo.length > 0) await undo.pop()();
}

export function closing<T extends { close(): void }>(resource: T): T {
  defer(() => resource.close());
  return resource;
}

export function tempFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'vmclock-test-'));
  defer(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

export function tempPath(name = 'page') {
  return join(tempFolder(), name);
}
