// The file work around a writer's cold start. The caller holds the writer's lock on the file.
import {
  chmodSync,
  closeSync,
  existsSync,
  fsyncSync,
  mkdirSync,
  openSync,
  writeFileSync,
} from 'node:fs';
import { dirname } from 'node:path';
import type { OpenFile } from '../addon/open-file';
import { quote, ShmError } from '../errors';
import { MAGIC, OFFSET, PAGE_BYTES, SMALLEST_PAGE_BYTES } from './abi';

const LARGEST_FOREIGN_BYTES = 64 * 1024;

/** Makes the missing folders above `path`, open to all whatever the umask. */
export function makeParents(path: string): void {
  const folder = dirname(path);
  if (existsSync(folder)) return;
  makeParents(folder);
  // `recursive` only so that losing a race for the folder is no error.
  if (mkdirSync(folder, { recursive: true }) !== undefined) chmodSync(folder, 0o755);
}

/** Saves and clears whatever is not a page of some version, and makes the file readable by all. */
export function prepareFile(file: OpenFile, path: string): void {
  const { sizeBytes: size, mode } = file;
  const content = file.read(0, Math.min(size, LARGEST_FOREIGN_BYTES));

  if (!isSomePage(content)) {
    if (size > LARGEST_FOREIGN_BYTES) {
      throw new ShmError(
        'Syscall',
        `${quote(path)} holds ${size} bytes that are not a VMClock page, and a writer replaces ` +
          'at most 64 KiB. Move the file away, or use another path.',
        { code: 'EEXIST', path },
      );
    }
    if (content.some((byte) => byte !== 0)) saveBackup(path, content, mode);
    // What was private must be gone before the file is opened to all.
    file.write(0, Buffer.alloc(size));
    if (size > PAGE_BYTES) file.truncate(PAGE_BYTES);
  }
  if ((mode & 0o444) !== 0o444) file.chmod(mode | 0o444);
}

/** The magic is four letters that a text file could start with, but a small version is not text. */
function isSomePage(content: Buffer): boolean {
  return (
    content.length >= SMALLEST_PAGE_BYTES &&
    content.readUInt32LE(OFFSET.magic) === MAGIC &&
    content.readUInt32LE(OFFSET.size) >= SMALLEST_PAGE_BYTES &&
    content.readUInt16LE(OFFSET.version) <= 0xff
  );
}

/** Writes `path.bak`, or else `path.bak.1` and so on, with the original's permissions. */
function saveBackup(path: string, content: Buffer, mode: number): void {
  for (let attempt = 0; ; attempt++) {
    let fd: number;
    try {
      fd = openSync(`${path}.bak${attempt > 0 ? `.${attempt}` : ''}`, 'wx', mode);
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === 'EEXIST') continue;
      throw error;
    }
    try {
      writeFileSync(fd, content);
      fsyncSync(fd);
      return;
    } finally {
      closeSync(fd);
    }
  }
}
