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
const CORE = /lib[\\/](clock|page)[\\/]/;

const HEAP = '@datastructures-js/heap';

/** Takes only the heap that is used, and as an ES module, which needs no file of helpers. */
const plainHeap = {
  name: 'plain-heap',
  resolveId: (id) => (id === HEAP ? id : null),
  load: (id) =>
    id === HEAP
      ? readFileSync(`node_modules/${HEAP}/src/heap.js`, 'utf8').replace(
          'exports.Heap = Heap;',
          'export { Heap };',
        )
      : null,
};

const GETTER =
  /Object\.defineProperty\(exports, "(\w+)", \{\s+enumerable: true,\s+get: function\(\) \{\s+return ([\w$]+);\s+\}\s+\}\);/g;

/** Parsing is most of what start-up spends on the package's own code. */
const quickToParse = {
  name: 'quick-to-parse',
  generateBundle(_, files) {
    for (const file of Object.values(files)) {
      file.code = file.code
        // lib/ exports no `let`, so the getters that keep such a binding live are of no use.
        .replace(GETTER, 'exports.$1 = $2;')
        // One character beyond ASCII has Node decode the whole file slowly, into two bytes each.
        .replace(
          /[\u0080-\uffff]/g,
          (one) => `\\u${one.charCodeAt(0).toString(16).padStart(4, '0')}`,
        );
    }
  },
};

await build({
  input: Object.fromEntries(ENTRIES.map((name) => [name, `lib/${name}.ts`])),
  platform: 'node',
  external: [/^node:/, /\.node$/, ...Object.keys({ ...dependencies, ...peerDependencies })],
  plugins: [plainHeap, quickToParse],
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
copyFileSync(`node_modules/${HEAP}/LICENSE`, 'dist/shared/heap.LICENSE');
