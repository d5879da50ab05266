/* eslint-disable @typescript-eslint/no-require-imports -- only one of these files may be loaded */
import { closeSync, existsSync, openSync, readFileSync, readSync } from 'node:fs';
import { dirname } from 'node:path';
import type * as v8 from 'node:v8';
import type bindings from 'bindings';

const BUILD_FOLDERS = ['build/Release', 'build/Debug'];

const NO_SNAPSHOT =
  'A start-up snapshot (--build-snapshot, or useSnapshot) cannot hold one. Load vmclock in the ' +
  'function that you give to v8.startupSnapshot.setDeserializeMainFunction().';

/** Undefined where the platform is not Linux. On Linux, doing without the addon is never an option. */
export function loadAddon(): unknown {
  if (process.platform !== 'linux') return undefined;
  if (isBuildingSnapshot()) throw loadError(NO_SNAPSHOT);
  try {
    // A build from source comes first: where there is one, somebody wanted it.
    return loadBuilt() ?? loadPrebuilt();
  } catch (cause) {
    throw loadError(explain(cause as NodeJS.ErrnoException), { cause });
  }
}

function loadError(why: string, options?: ErrorOptions): Error {
  const error = new Error(`vmclock cannot load its native addon. ${why}`, options);
  return Object.assign(error, { code: 'ERR_DLOPEN_FAILED' });
}

/** V8 would abort at the end of the build. The flags come first, as node:v8 is slow to load. */
function isBuildingSnapshot(): boolean {
  if (!process.execArgv.some((flag) => flag.includes('snapshot') || flag.includes('sea')))
    return false;
  return (require('node:v8') as typeof v8).startupSnapshot.isBuildingSnapshot();
}

function loadBuilt(): unknown {
  // As in a bundle that is an ES module.
  if (typeof __dirname !== 'string') return undefined;
  const root = dirname(dirname(__dirname));
  const folder = BUILD_FOLDERS.find((name) => exists(`${root}/${name}/vmclock.node`));
  if (folder === undefined) return undefined;
  const load = require('bindings') as typeof bindings;
  const options = {
    bindings: 'vmclock.node',
    module_root: root,
    try: [['module_root', folder, 'bindings']],
  };
  return load(options);
}

/** Each path is spelt out, and in a `try`, which is how bundlers know to take what files there are. */
function loadPrebuilt(): unknown {
  const target = `${process.arch}${usesGlibc() ? '' : '-musl'}`;
  try {
    if (target === 'x64') return require('../../prebuilds/linux-x64/vmclock.node');
    if (target === 'arm64') return require('../../prebuilds/linux-arm64/vmclock.node');
    if (target === 'x64-musl') return require('../../prebuilds/linux-x64-musl/vmclock.node');
    return require('../../prebuilds/linux-arm64-musl/vmclock.node');
  } catch (error) {
    throw Object.assign(error as Error, { target });
  }
}

/** musl's loader may accept a glibc addon, and then misbehave, so trying both would not do. */
function usesGlibc(): boolean {
  try {
    return (
      namesGlibcsLoader(process.execPath) ||
      /\/libc(\.so\.6|-2\.\d+\.so)/.test(readFileSync('/proc/self/maps', 'latin1'))
    );
  } catch {
    // This takes ten times as long.
    return 'glibcVersionRuntime' in (process.report.getReport() as { header: object }).header;
  }
}

/** A program names its loader near its start. This is much quicker than reading the maps. */
function namesGlibcsLoader(program: string): boolean {
  const [fd, head] = [openSync(program, 'r'), Buffer.alloc(2048)];
  readSync(fd, head, 0, head.length, 0);
  closeSync(fd);
  return head.includes('/ld-linux');
}

/** Under `node --permission`, asking may throw. */
function exists(path: string): boolean {
  try {
    return existsSync(path);
  } catch {
    return false;
  }
}

function explain(cause: NodeJS.ErrnoException & { target?: string }): string {
  if (process.arch !== 'x64' && process.arch !== 'arm64') {
    return `It supports x64 and arm64, and this is ${process.arch}.`;
  }
  if (cause.code === 'ERR_DLOPEN_DISABLED') {
    return 'This process may not load addons. Run node with --allow-addons, and without --no-addons.';
  }
  if (cause.code === 'ERR_ACCESS_DENIED') {
    return "This process may not read it. Give --allow-fs-read the package's folder, and add --allow-addons.";
  }
  if (cause.name === 'NotCapable') return 'Run deno with --allow-ffi --allow-read --allow-env.';
  const build =
    'install g++, make and python3 and run `npm explore vmclock -- npm run build:installed` (in a ' +
    'clone, `npm run build`)';
  if (cause.code === 'MODULE_NOT_FOUND') {
    return (
      `This copy has none for linux-${cause.target}. If it was packed or installed from git on ` +
      'another kind of machine, install it again on this one (npm 12 needs --allow-git=root for git). ' +
      'If your bundler left the addon out, ' +
      `mark vmclock as external and ship it in node_modules. Otherwise ${build}.`
    );
  }
  return (
    `The one it found does not fit this system (${cause.message}). The prebuilt addons need musl, ` +
    `or glibc 2.28 or later. To build one, ${build}.`
  );
}
