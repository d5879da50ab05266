import { join } from 'node:path';
import bindings from 'bindings';

/** A build from source comes first: where there is one, the prebuilt addon did not fit. */
const FOLDERS = ['build/Release', 'build/Debug', `prebuilds/linux-${process.arch}`];

/** Undefined where the platform is not Linux. On Linux, doing without the addon is never an option. */
export function loadAddon(): unknown {
  if (process.platform !== 'linux') return undefined;
  const root = join(__dirname, '../..');
  const options = {
    bindings: 'vmclock.node',
    module_root: root,
    try: FOLDERS.map((folder) => ['module_root', folder, 'bindings']),
  };
  try {
    return bindings(options);
  } catch (cause) {
    const message = `vmclock cannot load its native addon. ${explain(cause as Error, root)}`;
    throw Object.assign(new Error(message, { cause }), { code: 'ERR_DLOPEN_FAILED' });
  }
}

function explain(cause: Error, root: string): string {
  if (process.arch !== 'x64' && process.arch !== 'arm64') {
    return `It supports x64 and arm64, and this is ${process.arch}.`;
  }
  const build = 'install g++, make and python3 and run `npm rebuild vmclock` with scripts allowed';
  if ('tries' in cause) {
    return (
      `There is none in ${FOLDERS.join(', ')} under ${root}. If your code is bundled, mark ` +
      `vmclock as external and ship it in node_modules. Otherwise ${build}.`
    );
  }
  return (
    `The one it found does not fit this system (${cause.message}). The prebuilt addons need ` +
    `glibc 2.34 or later; on musl, an older glibc or another CPU, ${build}.`
  );
}
