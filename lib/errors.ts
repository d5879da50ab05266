import { constants } from 'node:os';

export type ShmErrorKind =
  | 'Syscall'
  | 'SegmentNotInitialized'
  | 'SegmentMalformed'
  | 'SegmentVersionNotSupported'
  | 'UpdateTimedOut'
  | 'WaitTimedOut'
  | 'WriterActive'
  | 'TimeNotAvailable'
  | 'NoBound'
  | 'PlatformNotSupported'
  | 'LockNotHeld'
  | 'Deadlock'
  | 'Closed';

const CODES = {
  SegmentNotInitialized: 'EPROTO',
  SegmentMalformed: 'EPROTO',
  SegmentVersionNotSupported: 'EPROTO',
  UpdateTimedOut: 'ETIMEDOUT',
  WaitTimedOut: 'ETIMEDOUT',
  WriterActive: 'EBUSY',
  TimeNotAvailable: 'ENOTSUP',
  NoBound: 'EAGAIN',
  PlatformNotSupported: 'ENOTSUP',
  LockNotHeld: 'EPERM',
  Deadlock: 'EDEADLK',
  Closed: 'EBADF',
} as const;

interface Details {
  /** For kind `Syscall`; every other kind has a code of its own. */
  code?: string;
  path?: string;
  syscall?: string;
}

/** Every failure but a wrong argument, which is a `TypeError` or `RangeError`. */
export class ShmError extends Error {
  readonly code: string;
  /** Negative, as in Node's own errors. */
  readonly errno: number;
  readonly kind: ShmErrorKind;
  declare readonly path?: string;
  declare readonly syscall?: string;

  /** @internal */
  constructor(kind: ShmErrorKind, message: string, details: Details = {}) {
    const code = kind === 'Syscall' ? (details.code ?? 'EIO') : CODES[kind];
    super(`${code}: ${message}`);
    const numbers: Partial<Record<string, number>> = constants.errno;
    this.code = code;
    this.errno = -(numbers[code] ?? constants.errno.EIO);
    this.kind = kind;
    if (details.path !== undefined) this.path = details.path;
    if (details.syscall !== undefined) this.syscall = details.syscall;
  }

  static {
    this.prototype.name = 'ShmError';
  }
}

/** Keeps text on one line, and from steering a terminal. Valid JSON stays valid. */
export function escapeControls(text: string): string {
  return text.replace(
    // Not a literal, for which the parser would load Unicode's tables at every start-up.
    new RegExp('[\\p{Cc}\\p{Zl}\\p{Zp}\\p{Bidi_Control}]', 'gu'),
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

/** Users' text, as it goes into a message. */
export function quote(text: string): string {
  return escapeControls(JSON.stringify(text));
}

export function closedError(what: string, path?: string): ShmError {
  return new ShmError('Closed', `this ${what} is closed. Open a new one.`, { path });
}
