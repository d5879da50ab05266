// A host in a folder, for `vmclock setup --root`.
import * as fs from 'node:fs';
import { dirname, join } from 'node:path';
import { tempFolder } from '../support/cleanup';

/** `files` maps each path to its content, or to `{ link }`. */
export function hostFolder(files = {}, folder = tempFolder()) {
  for (const [path, content] of Object.entries<string & { link?: unknown }>(files)) {
    const at = join(folder, path);
    fs.mkdirSync(dirname(at), { recursive: true });
    if (typeof content.link === 'string') fs.symlinkSync(content.link, at);
    else fs.writeFileSync(at, content);
  }
  return folder;
}

/** The inverse of `hostFolder`. */
export function filesIn(folder) {
  const entries = fs.readdirSync(folder, { recursive: true, withFileTypes: true });
  return Object.fromEntries(
    entries
      .filter((entry) => !entry.isDirectory())
      .map((entry) => [join(entry.parentPath, entry.name), entry.isSymbolicLink()] as const)
      .map(([at, isLink]) => [
        at.slice(folder.length),
        isLink ? { link: fs.readlinkSync(at) } : fs.readFileSync(at, 'utf8'),
      ]),
  );
}

/** The link that enabled a unit stays when its package is removed. */
export const uninstalled = (unit) => ({
  [`/etc/systemd/system/multi-user.target.wants/${unit}`]: { link: `/lib/systemd/system/${unit}` },
});

export const enabled = (unit) => ({
  ...uninstalled(unit),
  [`/lib/systemd/system/${unit}`]: '[Unit]\n',
});

export const masked = (unit) => ({
  ...enabled(unit),
  [`/etc/systemd/system/${unit}`]: { link: '/dev/null' },
});
