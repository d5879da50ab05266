// The PTP clock that the settings name: whether it can give a bound, and its udev rule.
import { statSync } from 'node:fs';
import type { PtpClock } from '../../clock/sources/phc/host-clocks';
import { HOW_TO_ENABLE, kindNamedBy, KINDS } from '../../clock/sources/phc/kinds';
import type { PhcSettings } from '../../clock/sources/phc/options';
import { udevRuleFor } from '../../clock/sources/phc/udev';
import { quote } from '../../errors';
import { attempt, type Root } from './root';

export interface NamedClock {
  /** Its device, if that is there now. */
  path?: string;
  rule?: string;
  notes: string[];
}

/** Throws a sentence that names the fix if the clock needs a figure that nobody has given. */
export function checkNamedClock(
  phc: PhcSettings | undefined,
  clocks: PtpClock[],
  root: Root,
): NamedClock {
  if (!phc) return { notes: [] };
  const inodeOf = (path: string): number | undefined =>
    attempt(() => statSync(root.locate(path)).ino);
  const namedKind = kindNamedBy(phc.path);
  if (!namedKind && !phc.path.startsWith('/')) {
    const kinds = [...new Set(KINDS.map(({ name }) => name))].join(', ');
    throw new Error(
      `${quote(phc.path)} names no PTP clock. Give a kind (${kinds}), or a full path such as /dev/ptp0.`,
    );
  }
  const inode = inodeOf(phc.path);
  const clock = clocks.find(({ kind, path }) =>
    namedKind ? kind === namedKind : inode !== undefined && inodeOf(path) === inode,
  );
  const kindName = clock ? clock.kind : namedKind;
  const kind = KINDS.find(({ name, link }) => name === kindName || (!clock && link === phc.path));
  const name = `The PTP clock ${quote(phc.path)}`;
  const missing = `${name} is not there now.`;
  if (!clock && !kind) {
    return { notes: [`${missing} Run setup again once it is, so that it gets a udev rule.`] };
  }

  // A page gives its clock's error only to those who can read it, as the unit will.
  const reportsError = kind?.ownError === 'page' || (clock?.reportsError ?? !!kind?.ownError);
  const otherClock = clock?.useInstead ? ` ${clock.note ?? ''}` : '';
  if (!reportsError && phc.maxErrorNs === 0) {
    throw new Error(
      `${name} reports no error, and setup does not guess one. Say how far from true time it can be with --phc-max-error.${otherClock}`,
    );
  }
  if (!kind && phc.taiOffsetSec === undefined) {
    throw new Error(
      `${name} may keep TAI or UTC. Give --phc-tai-offset 37 for TAI, or 0 for UTC.${otherClock}`,
    );
  }
  if (clock) {
    const notes = otherClock ? [otherClock.trim()] : [];
    return { path: clock.path, rule: udevRuleFor({ name: clock.name }), notes };
  }
  const notes = root.isLive ? [`${missing} ${HOW_TO_ENABLE[kind!.name]}`] : [];
  return { rule: udevRuleFor({ kind: kind!.name }), notes };
}
