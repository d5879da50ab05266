// The files of the host that is being set up: the live one, or an image in a folder.
import * as fs from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { quote } from '../../errors';

const LARGEST_FILE_BYTES = 1 << 20;
/** Linux's own limit. */
const MOST_LINKS = 40;
/** systemd takes a unit from the first of these that has it, in systemd/system. */
const UNIT_PREFIXES = ['/etc', '/run', '/usr/local/lib', '/usr/lib', '/lib'];

/** Every path that its methods take is absolute, as the host itself would write it. */
export class Root {
  /** @param folder The image. Without one, this is the live host. */
  constructor(readonly folder?: string) {}

  get isLive(): boolean {
    return this.folder === undefined;
  }

  /** Where this process finds `path`. A link in an image never leads out of that image. */
  locate(path: string): string {
    if (this.folder === undefined) return path;
    let resolved = '/';
    const names = path.split('/');
    for (let name, links = 0; (name = names.shift()) !== undefined;) {
      const next = join(resolved, name);
      const target = attempt(() => fs.readlinkSync(join(this.folder!, next)));
      if (target === undefined) {
        resolved = next;
        continue;
      }
      if (++links > MOST_LINKS) throw new Error(`${quote(path)} is in a loop of links.`);
      if (target.startsWith('/')) resolved = '/';
      names.unshift(...target.split('/'));
    }
    return join(this.folder, resolved);
  }

  /** As `locate`, but if `path` is a link, this gives the link itself. */
  locateEntry(path: string): string {
    return join(this.locate(dirname(path)), basename(path));
  }

  /** Undefined if there is nothing at `path`. A link is not followed. */
  entry(path: string): fs.Stats | undefined {
    return attempt(() => fs.lstatSync(this.locateEntry(path)));
  }

  /** The names in a folder, sorted. Empty if the folder cannot be read. */
  list(path: string): string[] {
    return attempt(() => fs.readdirSync(this.locate(path)).sort()) ?? [];
  }

  /** Undefined if the file is missing. Any other failure throws a sentence that names the file. */
  read(path: string): string | undefined {
    let fd;
    try {
      // Opening a FIFO would otherwise wait for its writer.
      fd = fs.openSync(this.locate(path), fs.constants.O_RDONLY | fs.constants.O_NONBLOCK);
      const stats = fs.fstatSync(fd);
      if (!stats.isFile()) throw new Error(`${quote(path)} is not a regular file.`);
      if (stats.size > LARGEST_FILE_BYTES) throw new Error(`${quote(path)} is over 1 MiB long.`);
      const text = fs.readFileSync(fd, 'utf8');
      if (text.includes('\0')) throw notUtf8Error(path);
      return text;
    } catch (error) {
      const { code } = error as NodeJS.ErrnoException;
      if (code === 'ENOENT' || code === 'ENOTDIR') return undefined;
      throw code ? new Error(`${quote(path)} cannot be read (${code}).`, { cause: error }) : error;
    } finally {
      if (fd !== undefined) fs.closeSync(fd);
    }
  }

  /** Whether systemd starts `unit` at boot. A masked or uninstalled unit often keeps its link. */
  isEnabled(unit: string): boolean {
    const paths = UNIT_PREFIXES.map((prefix) => `${prefix}/systemd/system/${unit}`);
    const file = paths.find((path) => this.entry(path));
    // A mask is a link to /dev/null, or an empty file.
    const size = file && attempt(() => fs.statSync(this.locate(file)).size);
    return Boolean(size) && this.isWanted(unit);
  }

  /** Whether there is a link to `unit`, as `systemctl enable` makes. */
  isWanted(unit: string): boolean {
    const folders = this.list('/etc/systemd/system').filter((name) => name.endsWith('.wants'));
    return folders.some((folder) => this.entry(`/etc/systemd/system/${folder}/${unit}`));
  }
}

export function notUtf8Error(path: string): Error {
  return new Error(`${quote(path)} is not UTF-8 text. Save it as UTF-8.`);
}

/** Undefined if `action` throws, for a file that a host need not have. */
export function attempt<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch {
    return undefined;
  }
}
