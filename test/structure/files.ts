import * as fs from 'node:fs';
import { join } from 'node:path';
import { ROOT } from '../support/processes';

export const read = (path) => fs.readFileSync(join(ROOT, path), 'utf8');

/** The source files under `folder`, by their paths from the repository's root. */
export const sourcesIn = (folder) =>
  fs
    .readdirSync(join(ROOT, folder), { recursive: true, encoding: 'utf8' })
    .filter((name) => /\.(ts|h|cc)$/.test(name))
    .map((name) => `${folder}/${name}`);
