// Imports and includes point down, with no cycle.
import { dirname, join } from 'node:path';
import { preProcessFile } from 'typescript';
import { read, sourcesIn } from './files';

/** From the top down. A file is in the layer of the longest name here that its path starts with. */
const LAYERS = {
  lib: [
    'cli/',
    'serve/',
    'otel.ts',
    'metrics/',
    'testing/',
    'ids/',
    'index.ts',
    'clock/clock.ts',
    'clock/waits/',
    'clock/engines/',
    'clock/options.ts',
    'clock/sources/',
    'clock/diagnosis.ts',
    'clock/values/',
    'page/',
    'sync/',
    'timers/',
    'addon/',
    'parsers.ts',
    'arguments.ts',
    'errors.ts',
  ],
  native: [
    'binding/',
    'core/serve/',
    'core/clock.',
    'core/sources/',
    'core/measure/',
    'core/fresh/',
    'core/clockbound/',
    'core/migration/',
    'core/entropy.',
    'core/time/',
    'core/page/',
    'core/sync/',
    'core/shm/',
    'core/',
  ],
};

function usesOf(file, files) {
  if (file.startsWith('native/')) {
    return [...read(file).matchAll(/^#include "(.*)"/gm)].map(([, name]) => `native/${name}`);
  }
  return preProcessFile(read(file))
    .importedFiles.filter(({ fileName }) => fileName.startsWith('.'))
    .map(({ fileName }) => join(dirname(file), fileName))
    .map((path) => (files.includes(`${path}.ts`) ? `${path}.ts` : `${path}/index.ts`));
}

describe.each(Object.entries(LAYERS))('%s', (root, layers) => {
  const files = sourcesIn(root);
  const uses = new Map(files.map((file) => [file, usesOf(file, files)]));

  function depthOf(file) {
    const matches = layers.filter((name) => file.startsWith(`${root}/${name}`));
    return layers.indexOf(matches.sort((a, b) => b.length - a.length)[0]);
  }

  test('every file is in a layer, and uses only files that exist', () => {
    expect(files.filter((file) => depthOf(file) < 0)).toEqual([]);
    expect([...uses.values()].flat().filter((used) => !uses.has(used))).toEqual([]);
  });

  test('no file uses a layer above its own', () => {
    const upward = files.flatMap((file) =>
      uses
        .get(file)
        .filter((used) => depthOf(used) < depthOf(file))
        .map((used) => `${file} -> ${used}`),
    );
    expect(upward).toEqual([]);
  });

  test('no file comes to use itself', () => {
    const [cycles, done] = [[], new Set()];
    const visit = (file, path) => {
      if (path.includes(file)) cycles.push([...path.slice(path.indexOf(file)), file].join(' -> '));
      else if (!done.has(file)) for (const used of uses.get(file)) visit(used, [...path, file]);
      done.add(file);
    };
    for (const file of files) visit(file, []);
    expect(cycles).toEqual([]);
  });
});

test('the core knows nothing of Node', () => {
  expect(sourcesIn('native/core').filter((file) => /<(node|napi)/.test(read(file)))).toEqual([]);
});
