// Joins lib/ into a few files, because Node takes longer to find and open a module than to run it.
// tsc checks the source and writes the types.
import { chmodSync, copyFileSync, readFileSync } from 'node:fs';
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
  'serve/metrics-worker',
  'addon/index',
];

/** With its imports, all that `require('vmclock')` loads. */
const CORE = /lib[\\/](clock|segment)[\\/]/;

await build({
  input: Object.fromEntries(ENTRIES.map((name) => [name, `lib/${name}.ts`])),
  platform: 'node',
  external: [/^node:/, /\.node$/, ...Object.keys({ ...dependencies, ...peerDependencies })],
  makeAbsoluteExternalsRelative: false,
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
// The heap is joined in too, as every start-up needs it, so its licence goes along.
copyFileSync('node_modules/@datastructures-js/heap/LICENSE', 'dist/shared/heap.LICENSE');
