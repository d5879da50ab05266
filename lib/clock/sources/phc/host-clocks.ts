// The PTP clocks that this host has: for people who are choosing one, and to find one by its kind.
import { accessSync, constants, existsSync, readdirSync, readlinkSync } from 'node:fs';
import { basename } from 'node:path';
import { quote } from '../../../errors';
import { KINDS, type PhcKindName } from './kinds';
import { factsOf, type PtpClockFacts, unless } from './sysfs';
import { howToMakeReadable } from './udev';

export interface PtpClock {
  /** udev's link to it if there is one, else `/dev/ptpN`. */
  path: string;
  /** Its `clock_name`. */
  name: string;
  /** Undefined for a clock that this package does not know, such as a network card's. */
  kind: PhcKindName | undefined;
  /** What to give as `phc.path`: its kind if that finds this clock, else its path. */
  setting: string;
  /** If not, it needs `phc.maxErrorNs`. */
  reportsError: boolean;
  readable: boolean;
  /** For an unknown clock, the `setting` of a known one that the host also has. */
  useInstead: string | undefined;
  /** The variables that would use it. */
  line: string;
  /** What else has to be done first. */
  note: string | undefined;
}

interface Found extends PtpClockFacts {
  path: string;
  readable: boolean;
}

const CLASS_FOLDER = '/sys/class/ptp';

/**
 * The best clock comes first. It opens no clock, and never throws. With a `root`, it reads that
 * folder's sys/ and dev/, and gives the paths that a host booted from it would use.
 */
export function listPtpClocks(root = ''): PtpClock[] {
  const clocks = scan(root, attempt);
  return clocks.map((clock) => describe(clock, clocks));
}

/** The path of the host's best clock of that kind. Throws the errors of `node:fs`. */
export function findPtpClock(kind: PhcKindName): string | undefined {
  const clocks = scan('', (look) => unless(['ENOENT', 'ENODEV'], look));
  return clocks.find((clock) => clock.kind?.name === kind)?.path;
}

/** What to tell someone who has named an unknown clock. Empty if the host has no known one. */
export function adviceOnUnknownClock(): string {
  const known = scan('', attempt).find(isUsableKind);
  return known ? adviceToUse(known) : '';
}

function adviceToUse({ name, kind }: Found): string {
  return (
    "A network card's clock is wrong unless a daemon such as ptp4l sets it, and on a VM usually " +
    `none does. Use this host's ${quote(name)} clock instead: VMCLOCK_PHC=${kind!.name}.`
  );
}

function isUsableKind({ kind }: Found): boolean {
  return kind !== undefined && kind.timescale !== 'monotonic';
}

/** `tolerate` decides which failures merely leave a clock out. */
function scan(root: string, tolerate: typeof attempt): Found[] {
  const nodes = tolerate(() => readdirSync(root + CLASS_FOLDER)) ?? [];
  const rankOf = (clock: Found) =>
    isUsableKind(clock) ? KINDS.indexOf(clock.kind!) : KINDS.length;
  return nodes
    .sort((a, b) => a.length - b.length || (a < b ? -1 : 1))
    .flatMap((node) => tolerate(() => examine(root, node)) ?? [])
    .sort(
      (a, b) =>
        rankOf(a) - rankOf(b) ||
        Number(a.needsMaxError) - Number(b.needsMaxError) ||
        Number(b.readable) - Number(a.readable),
    );
}

function examine(root: string, node: string): Found {
  const facts = factsOf(`${root}${CLASS_FOLDER}/${node}`, root);
  const link = facts.kind?.link;
  // A container that was given the link has a device of that name, and no /dev/ptpN.
  const linked =
    link !== undefined &&
    existsSync(root + link) &&
    (attempt(() => basename(readlinkSync(root + link)) === node) ??
      !existsSync(`${root}/dev/${node}`));
  const path = linked ? link : `/dev/${node}`;
  const readable = attempt(() => (accessSync(root + path, constants.R_OK), true)) ?? false;
  return { ...facts, path, readable };
}

function describe(clock: Found, all: Found[]): PtpClock {
  const { path, name, readable, needsMaxError, needsTaiOffset } = clock;
  const kind = clock.kind?.name;
  const foundByKind = isUsableKind(clock) && clock === all.find((each) => each.kind?.name === kind);
  const setting = foundByKind ? kind! : path;
  const better = isUsableKind(clock) ? undefined : all.find(isUsableKind);
  // Placeholders, since a number that was copied from here would be a guess.
  const line = [
    `VMCLOCK_PHC=${path === clock.kind?.link ? path : setting}`,
    needsMaxError && 'VMCLOCK_PHC_MAX_ERROR=<duration>',
    needsTaiOffset && 'VMCLOCK_PHC_TAI_OFFSET=<seconds>',
  ];
  const steps = sentenceOf([
    !readable && howToMakeReadable(clock),
    needsMaxError && 'It gives no error of its own, so say how far from true time it can be.',
    needsTaiOffset && 'Its offset is 37 if it keeps TAI, and 0 if it keeps UTC.',
  ]);
  const monotonic = clock.kind?.timescale === 'monotonic';
  return {
    path,
    name,
    kind,
    setting,
    reportsError: !needsMaxError,
    readable,
    useInstead: better?.kind!.name,
    line: sentenceOf(line),
    note: monotonic ? NO_TIME_OF_DAY : better ? adviceToUse(better) : steps || undefined,
  };
}

export const NO_TIME_OF_DAY = 'It is monotonic and has no time of day, so it cannot be used.';

function sentenceOf(parts: (string | false)[]): string {
  return parts.filter(Boolean).join(' ');
}

/** A sandbox may hide any of this, and a clock may go while it is being listed. */
function attempt<T>(look: () => T): T | undefined {
  try {
    return look();
  } catch {
    return undefined;
  }
}
