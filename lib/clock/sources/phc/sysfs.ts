// What the kernel says of a PTP clock. Nothing here reads its time.
import { closeSync, constants, openSync, readFileSync, readlinkSync } from 'node:fs';
import { kindOf, type PhcKind } from './kinds';

export interface PtpClockFacts {
  name: string;
  /** Undefined for a clock that this package does not know, such as a network card's. */
  kind: PhcKind | undefined;
  /** Tells two cards of one make apart. Empty if the clock has no parent device. */
  parent: string;
  hasErrorFile: boolean;
  /** The VMClock page behind it, if there is one that this process can read. */
  pagePath: string | undefined;
  /** The options that it cannot be used without. */
  needsMaxError: boolean;
  needsTaiOffset: boolean;
}

/** Takes the clock's folder in sysfs, and the folder that holds dev/. Throws the errors of `node:fs`. */
export function factsOf(folder: string, root = ''): PtpClockFacts {
  const name = readFileSync(`${folder}/clock_name`, 'utf8').replace(/\n$/, '');
  const kind = kindOf(name);
  const parent = unless(['ENOENT'], () => readlinkSync(`${folder}/device`)) ?? '';
  // Any other failure throws, as it must not pass for a device that has no error to give.
  const hasErrorFile = opens(`${folder}/device/phc_error_bound`, ['ENOENT']);
  const hasPage =
    kind?.ownError === 'page' && opens(`${root}/dev/${name}`, ['ENOENT', 'EACCES', 'EPERM']);
  return {
    name,
    kind,
    parent,
    hasErrorFile,
    pagePath: hasPage ? `/dev/${name}` : undefined,
    needsMaxError: !hasErrorFile && !hasPage,
    needsTaiOffset: kind?.timescale === undefined && !hasPage,
  };
}

/** Only opening shows whether a container's device rules allow it. Throws for other `codes`. */
export function opens(path: string, codes: string[]): boolean {
  const fd = unless(codes, () => openSync(path, constants.O_RDONLY | constants.O_NONBLOCK));
  if (fd !== undefined) closeSync(fd);
  return fd !== undefined;
}

export function unless<T>(codes: string[], action: () => T): T | undefined {
  try {
    return action();
  } catch (error) {
    if (codes.includes((error as NodeJS.ErrnoException).code ?? '')) return undefined;
    throw error;
  }
}
