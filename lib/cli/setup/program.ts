// The Node and the package that the unit would run, and whether they are fit for that.
import { readdirSync, realpathSync, type Stats, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { quote } from '../../errors';
import { PACKAGE_FOLDER } from '../package-folder';
import { attempt } from './root';

/** systemd refuses most of these in a program's path, and would expand the dollar sign. */
const UNSAFE_CHARACTER = /["'\\$\p{Cc}]/u;

const INSTALL_NODE =
  "Install Node for the whole system, as your distribution's package does, and run setup with it.";
const INSTALL_PACKAGE =
  'Install the package from its tarball with `sudo npm install --global`, and run that copy.';

export interface Program {
  node: string;
  main: string;
  /** Every file of the package and its dependencies that `serve` may load. */
  files: string[];
}

export function runningProgram(): Program {
  // These names last through an upgrade, even when they are links to a name with a version in it.
  const node = ['/usr/local/bin/node', '/usr/bin/node'].find(
    (path) => attempt(() => realpathSync(path)) === process.execPath,
  );
  const dist = join(PACKAGE_FOLDER, 'dist');
  const scripts = readdirSync(dist, { recursive: true, encoding: 'utf8' })
    .filter((name) => name.endsWith('.js'))
    .map((name) => join(dist, name));
  return {
    node: node ?? process.execPath,
    main: join(dist, 'cli/main.js'),
    // The addon and the dependencies are among the files that this process has loaded.
    files: [...scripts, ...Object.keys(require.cache)],
  };
}

/** By its ProtectHome and PrivateTmp. */
export function isHiddenFromUnit(path: string): boolean {
  return /^\/(home|root|run\/user|tmp|var\/tmp)\//.test(path);
}

type Stat = (path: string) => Pick<Stats, 'uid' | 'gid' | 'mode'>;

/** Each is a cause and its fix. */
export function obstaclesOf({ node, main, files }: Program, stat: Stat = statSync): string[] {
  const nodeFiles = [node, attempt(() => realpathSync(node)) ?? node];
  return [
    obstacleOf('Node', nodeFiles, INSTALL_NODE, stat),
    obstacleOf('the package', [main, ...files], INSTALL_PACKAGE, stat),
  ].filter((obstacle) => obstacle !== undefined);
}

function obstacleOf(what: string, files: string[], fix: string, stat: Stat): string | undefined {
  const hidden = files.find(isHiddenFromUnit);
  if (hidden) {
    return `The unit could not run ${what}, since its sandbox hides ${quote(hidden)}. ${fix}`;
  }
  if (UNSAFE_CHARACTER.test(files[0]!)) {
    return `The unit could not run ${what}, since ${quote(files[0]!)} has a quote, a backslash, a dollar sign or a control character in it. ${fix}`;
  }
  for (const path of new Set(files.flatMap(withFoldersAbove))) {
    const { uid, gid, mode } = stat(path);
    if (uid !== 0 || mode & 0o002 || (mode & 0o020 && gid !== 0)) {
      return `An ordinary user could replace ${what}, and so set the time of every service here, since that user can write to ${quote(path)}. Give it to root (chown -R root: and chmod -R go-w), or move it. ${fix}`;
    }
    // Others need whichever of reading and executing the owner has.
    if ((mode >> 6) & ~mode & 0o005) {
      return `The unit could not run ${what}, since an ordinary user cannot read ${quote(path)}. Open it to everyone with chmod -R a+rX.`;
    }
  }
  return undefined;
}

/** From the top down, so that a message names the highest folder that is at fault. */
function withFoldersAbove(path: string): string[] {
  return path === dirname(path) ? [path] : [...withFoldersAbove(dirname(path)), path];
}
