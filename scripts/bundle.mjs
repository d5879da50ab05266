// Joins lib/ into a few files, because Node takes longer to find and open a module than to run it.
// tsc checks the source and writes the types.
import { chmodSync, readFileSync } from 'node:fs';
import { basename } from 'node:path';
import { build } from 'rolldown';

const { dependencies, peerDependencies } = JSON.parse(readFileSync('package.json', 'utf8'));

/** The last is for the benchmarks. */
const ENTRIES = [
  'index',
  'otel',
  'ids/index',
  'sync/index',
  'testing/index',
  'cli/main',
  'addon/index',
];

/** With their imports, all that `require('vmclock')` loads. The last has to beat any fake timers. */
const CORE =
  /lib[\\/](clock[\\/](clock|counter|interval)|segment[\\/](reader|writer)|waiting[\\/]real-time)\.ts$/;

/** What lib/clock/later.ts requires stays in files of its own, beside the core. */
const loadLater = {
  name: 'load-later',
  async resolveId(source, importer) {
    if (!importer?.endsWith('later.ts')) return null;
    const name = `${basename(source)}.js`;
    const { id } = await this.resolve(source, importer);
    this.emitFile({
      type: 'chunk',
      id,
      fileName: `shared/${name}`,
      preserveSignature: 'allow-extension',
    });
    return { id: `./${name}`, external: true };
  },
};

/** Nothing that lib/ exports is ever assigned again, and each getter costs time at start-up. */
const plainExports = {
  name: 'plain-exports',
  renderChunk: (code) =>
    code.replace(
      /^Object\.defineProperty\(exports, "(\w+)", \{\s+enumerable: true,\s+get: function\(\) \{\s+return (\w+);\s+\}\s+\}\);/gm,
      'exports.$1 = $2;',
    ),
};

await build({
  input: Object.fromEntries(ENTRIES.map((name) => [name, `lib/${name}.ts`])),
  platform: 'node',
  external: [/^node:/, /\.node$/, ...Object.keys({ ...dependencies, ...peerDependencies })],
  makeAbsoluteExternalsRelative: false,
  plugins: [loadLater, plainExports],
  output: {
    dir: 'dist',
    cleanDir: true,
    format: 'cjs',
    strict: true,
    esModule: true,
    generatedCode: { symbols: false },
    comments: false,
    // Two folders below the root, as in lib/, so that relative paths hold in both.
    chunkFileNames: 'shared/[name].js',
    codeSplitting: { groups: [{ name: 'core', test: CORE }] },
  },
});
chmodSync('dist/cli/main.js', 0o755);
