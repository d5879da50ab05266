// A time daemon's configuration files, with all that they include.
import { basename, dirname, join, resolve } from 'node:path';
import { quote } from '../../errors';
import type { Root } from './root';

/** chrony's own limit. */
const DEEPEST_INCLUDE = 10;
const MOST_FILES = 100;
const LONGEST_PATTERN_CHARS = 1024;

/** Reads one daemon's files, each at most once. */
export class ConfigFiles {
  /** What chrony's `ntstrustedcerts` names for the servers that have no `certset`. */
  readonly trustedCerts: string[] = [];
  /** Whether any of the files had text. */
  foundAny = false;
  readonly #root: Root;
  readonly #notes: string[];
  readonly #seen = new Set<string>();

  constructor(root: Root, notes: string[]) {
    this.#root = root;
    this.#notes = notes;
  }

  /** The `server` and `pool` directives, as words, in the first of these files that has any. */
  firstOf(...paths: string[]): string[][] {
    return paths.map((path) => this.#directivesIn(path, 1)).find(({ length }) => length > 0) ?? [];
  }

  /** Trimming a line also drops a byte-order mark. */
  linesOf(path: string): string[] {
    if (this.#seen.has(path) || this.#seen.size > MOST_FILES) return [];
    try {
      if (this.#seen.add(path).size > MOST_FILES) {
        throw new Error(`${quote(path)} and later files are past the limit of ${MOST_FILES}.`);
      }
      const text = this.#root.read(path) ?? '';
      this.foundAny ||= text !== '';
      return text.split(/\r\n?|\n/).map((line) => line.trim());
    } catch (error) {
      this.#notes.push(`${(error as Error).message} Any server that is named there is left out.`);
      return [];
    }
  }

  /** In the order of their names. Of several files with one name, the first folder's counts. */
  dropIns(folders: string[], ending: string): string[] {
    const paths = new Map<string, string>();
    for (const folder of folders.slice(0, MOST_FILES).reverse()) {
      const names = this.#root.list(folder).filter((name) => /^[^.]/.test(name));
      for (const name of names) if (name.endsWith(ending)) paths.set(name, join(folder, name));
    }
    return [...paths.keys()].sort().map((name) => paths.get(name)!);
  }

  /** chrony and ntpd share this syntax. A comment starts with a sign, so it is no directive. */
  #directivesIn(path: string, depth: number): string[][] {
    if (depth > DEEPEST_INCLUDE) {
      this.#notes.push(`${quote(path)} is over ${DEEPEST_INCLUDE} includes deep, and is left out.`);
      return [];
    }
    return this.linesOf(path).flatMap((line) => {
      const [first = '', ...words] = line.replace(/(^|\s+)#.*|"/gs, '').split(/\s+/);
      const directive = first.toLowerCase();
      if (directive === 'server' || directive === 'pool') return [[directive, ...words]];
      if (directive === 'ntstrustedcerts' && (words.length === 1 || words[0] === '0')) {
        this.trustedCerts.push(resolve('/', words.at(-1)!));
      }
      if (this.#seen.size > MOST_FILES) return [];
      const paths = words.map((word) => resolve(dirname(path), word));
      return this.#includedBy(directive, paths).flatMap((file) =>
        this.#directivesIn(file, depth + 1),
      );
    });
  }

  #includedBy(directive: string, paths: string[]): string[] {
    if (directive === 'confdir') return this.dropIns(paths, '.conf');
    if (directive === 'sourcedir') return this.dropIns(paths, '.sources');
    if (directive === 'include' && paths[0]) return this.#matching(paths[0]);
    return directive === 'includefile' ? paths.slice(0, 1) : [];
  }

  /** Expands the wildcards `*`, `?` and `[...]`. */
  #matching(pattern: string): string[] {
    if (!/[*?[]/.test(pattern) || pattern.length > LONGEST_PATTERN_CHARS) return [pattern];
    const wanted = basename(pattern);
    return this.#matching(dirname(pattern))
      .slice(0, MOST_FILES)
      .flatMap((folder) =>
        this.#root
          .list(folder)
          .filter((name) => matches(name, wanted))
          .map((name) => join(folder, name)),
      );
  }
}

/** Not a regular expression, which can take exponential time on a pattern with many stars. */
function matches(name: string, pattern: string): boolean {
  if (name.startsWith('.') && !pattern.startsWith('.')) return false;
  // The lengths of the starts of `name` that the pattern so far can match, shortest first.
  let lengths = [0];
  for (const token of pattern.match(/\[[!^]?[^\]]+\]|./gs) ?? []) {
    const shortest = lengths[0];
    if (shortest === undefined) return false;
    lengths =
      token === '*'
        ? Array.from({ length: name.length - shortest + 1 }, (_, i) => shortest + i)
        : lengths.filter((at) => at < name.length && fits(name[at]!, token)).map((at) => at + 1);
  }
  return lengths.includes(name.length);
}

function fits(character: string, token: string): boolean {
  if (token.length === 1) return token === '?' || token === character;
  const [, negation, set = ''] = /^\[([!^]?)(.+)\]$/s.exec(token) ?? [];
  const ranges = set.match(/.-.|./gs) ?? [];
  return ranges.some((range) => range[0]! <= character && character <= range.at(-1)!) === !negation;
}
