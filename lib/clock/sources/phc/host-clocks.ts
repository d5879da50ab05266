// The PTP clocks that this host has, for people who are choosing one.
import { accessSync, constants, readdirSync, readlinkSync } from 'node:fs';
import { basename } from 'node:path';
import { factsOf, type PtpClockFacts } from './sysfs';

export interface PtpClock {
  /** udev's link to it if there is one, else `/dev/ptpN`. */
  path: string;
  /** Its `clock_name`. */
  name: string;
  readable: boolean;
  /** The variables that would use it. */
  line: string;
  /** What else has to be done first. */
  note: string | undefined;
}

const CLASS_FOLDER = '/sys/class/ptp';

export const MAKE_READABLE =
  'Make it readable (chmod a+r), and make that last with the udev rule SUBSYSTEM=="ptp", ' +
  'MODE="0644" in /etc/udev/rules.d/99-ptp.rules. A container needs it passed in with --device.';

/** It opens no clock, and never throws. */
export function listPtpClocks(): PtpClock[] {
  const nodes = attempt(() => readdirSync(CLASS_FOLDER)) ?? [];
  return nodes
    .sort((a, b) => a.length - b.length || (a < b ? -1 : 1))
    .flatMap((node) => attempt(() => describe(node, factsOf(`${CLASS_FOLDER}/${node}`))) ?? []);
}

function describe(node: string, facts: PtpClockFacts): PtpClock {
  const { name, kind, needsMaxError, needsTaiOffset } = facts;
  const link = kind?.link;
  const linked = link !== undefined && attempt(() => basename(readlinkSync(link))) === node;
  const path = linked ? link : `/dev/${node}`;
  const readable = attempt(() => (accessSync(path, constants.R_OK), true)) ?? false;
  // Placeholders, since a number that was copied from here would be a guess.
  const line = [
    `VMCLOCK_PHC=${path}`,
    needsMaxError && 'VMCLOCK_PHC_MAX_ERROR=<duration>',
    needsTaiOffset && 'VMCLOCK_PHC_TAI_OFFSET=<seconds>',
  ];
  const note = [
    !readable && MAKE_READABLE,
    needsMaxError && 'It gives no error of its own, so say how far from true time it can be.',
    needsTaiOffset && 'Its offset is 37 if it keeps TAI, and 0 if it keeps UTC.',
  ];
  return { path, name, readable, line: sentenceOf(line), note: sentenceOf(note) || undefined };
}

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
