// Puts the core's error values into words.
import { getSystemErrorMap } from 'node:util';
import { closedError, quote, ShmError, type ShmErrorKind } from '../errors';

/** `Fault` in native/core/error.h says what `found` holds for each. */
export type Fault =
  | 'Syscall'
  | 'WrongFileType'
  | 'NotInitialized'
  | 'WrongMagic'
  | 'FileTooShort'
  | 'SizeFieldTooSmall'
  | 'WrongVersion'
  | 'BadValue'
  | 'UpdateTimedOut'
  | 'WriterActive'
  | 'NoCounter'
  | 'TimescaleNotServed'
  | 'NoTaiOffset'
  | 'Closed'
  | 'FileGone'
  | 'PageNeeded'
  | 'IsLink';

export interface NativeError {
  fault: Fault;
  found: number;
  syscall?: string;
}

/** What a file was expected to be, in the words that its errors use. */
export interface FileFormat {
  /** With its article: "a VMClock page". */
  name: string;
  /** Who fills the file in. */
  producer: string;
  /** What may stand at the path. */
  fileTypes: string;
  smallestSize: string;
  versions: string;
  /** The fix for a failed system call, where this format has one of its own. */
  advise(code: string, path: string): string | undefined;
  /** Why a sound file of this format cannot give the time, in words that follow its path. */
  whyNoTime?(error: NativeError): string;
}

const ADVICE: Partial<Record<string, string>> = {
  ENOENT: 'Check the path.',
  ENOTDIR: 'Check the path.',
  EISDIR: 'Give the path of a file, not of its folder.',
  ENODEV: 'This device or file system cannot be memory-mapped; check the path.',
  EMFILE: 'Close what is no longer in use, or raise the limit (ulimit -n).',
  ENOSPC: 'Free some space, or use another file system.',
  EROFS: 'Use a path on a writable file system.',
};

/** `errno` is positive, as in C. */
function syscallError(errno: number, syscall: string, path: string, format: FileFormat): ShmError {
  const [code, meaning] = getSystemErrorMap().get(-errno) ?? ['EIO', `error ${errno}`];
  const advice = format.advise(code, path) ?? ADVICE[code] ?? '';
  const message = `${meaning}, ${syscall} ${quote(path)}. ${advice}`.trimEnd();
  return new ShmError('Syscall', message, { code, path, syscall });
}

/** Turns an error from `node:fs` into a ShmError, and leaves any other as it is. */
export function fromFsError(error: unknown, path: string, format: FileFormat): unknown {
  const { errno, syscall = 'open', path: where = path } = error as NodeJS.ErrnoException;
  if (error instanceof ShmError || errno === undefined) return error;
  return syscallError(-errno, syscall, where, format);
}

/** Says what the core found at `path`, and what to do about it. */
export function fileError(error: NativeError, path: string, format: FileFormat): ShmError {
  const { fault, found } = error;
  const { name, producer } = format;
  const failure = (kind: ShmErrorKind, finding: string): ShmError =>
    new ShmError(kind, `${quote(path)} ${finding}`, { path });

  switch (fault) {
    case 'Syscall':
      return syscallError(found, error.syscall ?? 'open', path, format);
    case 'WrongFileType':
      return failure('SegmentMalformed', `is not ${format.fileTypes}. Check the path.`);
    case 'NotInitialized':
      return failure(
        'SegmentNotInitialized',
        `is empty or not yet initialized. Try again once ${producer} has set it up.`,
      );
    case 'WrongMagic':
      return failure(
        'SegmentMalformed',
        `is not ${name}: its magic number is 0x${found.toString(16).padStart(8, '0')}. ` +
          'Check the path; a saved copy must be the raw bytes, not text or a hex dump.',
      );
    case 'FileTooShort':
      return failure(
        'SegmentMalformed',
        `is ${found} bytes long, and ${name} needs ${format.smallestSize}. ` +
          `Copy all of it, or have ${producer} write it again.`,
      );
    case 'SizeFieldTooSmall':
      return failure(
        'SegmentMalformed',
        `gives its size as ${found} bytes, and ${name} needs ${format.smallestSize}. ` +
          `Have ${producer} write it again.`,
      );
    case 'WrongVersion':
      return failure(
        'SegmentVersionNotSupported',
        `has version ${found > 0xff ? `0x${found.toString(16)}` : found}, and this release reads ` +
          `${format.versions}. Upgrade vmclock, or have ${producer} write a version that it reads.`,
      );
    case 'BadValue':
      return failure(
        'SegmentMalformed',
        `holds a value that is impossible in ${name}. Have ${producer} write it again.`,
      );
    case 'UpdateTimedOut':
      return failure(
        'UpdateTimedOut',
        `has an update that never finished (count ${found}). Check that ${producer} is running; ` +
          'its next whole write repairs this.',
      );
    case 'WriterActive':
      return failure('WriterActive', 'already has a writer. Close that one, or use another path.');
    case 'NoCounter':
    case 'TimescaleNotServed':
    case 'NoTaiOffset':
      return failure('TimeNotAvailable', format.whyNoTime?.(error) ?? 'cannot give the time.');
    case 'FileGone':
      return failure('SegmentNotInitialized', 'was deleted, replaced or cut short while in use.');
    case 'PageNeeded':
      return failure(
        'TimeNotAvailable',
        'tells its clients that its writer watches the VMClock page, which this process cannot ' +
          'read. Make the page readable, or else delete the file and restart its clients.',
      );
    case 'IsLink':
      return failure(
        'SegmentMalformed',
        'is a symbolic link, through which clients would misread another layout or another file. Remove it.',
      );
    case 'Closed':
      return closedError(`handle on ${quote(path)}`, path);
  }
}
