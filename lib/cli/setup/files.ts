// The files that setup installs.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { PACKAGE_FOLDER } from '../package-folder';
import type { Program } from './program';

export const UNIT = 'vmclock.service';
export const UNIT_PATH = `/etc/systemd/system/${UNIT}`;
/** Where `systemctl edit` keeps the operator's changes to the unit. */
export const DROP_INS_FOLDER = `${UNIT_PATH}.d`;
/** The link that `systemctl enable` would make. */
export const ENABLED_PATH = `/etc/systemd/system/multi-user.target.wants/${UNIT}`;
/** Not 99-vmclock.rules, which is the name that messages suggest for a rule of the operator's. */
export const RULES_PATH = '/etc/udev/rules.d/99-vmclock-setup.rules';
export const SYSUSERS_PATH = '/etc/sysusers.d/vmclock.conf';
export const SEGMENTS_FOLDER = '/run/clockbound';

export const USER = 'vmclock';
/** By this, `--remove` tells the user that setup made from one that was there before. */
export const USER_COMMENT = 'Made by vmclock setup';
export const SYSUSERS_TEXT = `u ${USER} - "${USER_COMMENT}"\n`;

export const PAGE_RULE = 'KERNEL=="vmclock0", MODE="0644"';

/** The unit as it is shipped finds `vmclock` on systemd's PATH, which will do for an image. */
export function unitText(program: Program | undefined): string {
  const shipped = readFileSync(join(PACKAGE_FOLDER, 'deploy', UNIT), 'utf8');
  if (!program) return shipped;
  const words = [program.node, program.main].map((path) => `"${path.replaceAll('%', '%%')}"`);
  return shipped.replace('ExecStart=/usr/bin/env vmclock', () => `ExecStart=${words.join(' ')}`);
}
