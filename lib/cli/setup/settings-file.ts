// /etc/default/vmclock, which holds the variables of the unit in systemd's EnvironmentFile syntax.
import { quote } from '../../errors';
import { markAsOwn, splitByAuthor } from './own-lines';
import { notUtf8Error, type Root } from './root';

export const SETTINGS_PATH = '/etc/default/vmclock';

export type Variables = Record<string, string>;

export interface SettingsFile {
  /** Undefined if there is no file. */
  text: string | undefined;
  /** The variables that setup wrote. */
  own: Variables;
  /** The rest of the text. */
  operators: string;
}

/** Throws a sentence that names the fix if systemd would not read the file as it was meant. */
export function readSettings(root: Root): SettingsFile {
  const text = readSettingsText(root);
  for (const { name, isUnclosed } of assignmentsIn(text ?? '')) {
    if (isUnclosed) {
      throw settingsError(
        `${quote(name)} has an unclosed quote, which hides every later line from systemd`,
      );
    }
    const meant = /^(?:\ufeff|export\s+)*(vmclock_\w+)$/i.exec(name)?.[1]?.toUpperCase();
    if (meant === undefined || meant === name) continue;
    const cause = name.startsWith('\ufeff') ? 'a byte-order mark' : `"${name}"`;
    throw new Error(
      `${SETTINGS_PATH} has a line that starts with ${cause}, which systemd ignores. Start it with ${meant}=.`,
    );
  }
  const { own, operators } = splitByAuthor(text ?? '');
  return { text, own: variablesIn(own), operators };
}

/** Undefined if there is no file. Throws unless the text could be written back as it was. */
export function readSettingsText(root: Root): string | undefined {
  const text = root.read(SETTINGS_PATH);
  // Node puts this character in place of bytes that are not UTF-8.
  if (text?.includes('\ufffd')) throw notUtf8Error(SETTINGS_PATH);
  return text;
}

export function settingsError(problem: string, cause?: unknown, place = SETTINGS_PATH): Error {
  return new Error(`${problem.replace(/\.$/, '')}. Correct ${place}.`, { cause });
}

/** Setup's own lines come last, since the last assignment to a variable counts. */
export function settingsText(operators: string, own: Variables): string {
  const lines = formatVariables(own).map((line) => `${line}\n`);
  if (lines.length === 0) return operators;
  // A final backslash would join the operator's last line to the heading.
  const ended = operators.replace(/[^\n]$/, '$&\n').replace(/\\\n$/, '$&\n');
  return ended + markAsOwn(lines.join(''));
}

/** Both systemd and a shell read each value back as it is. */
export function formatVariables(variables: Variables): string[] {
  return Object.entries(variables).map(([name, value]) =>
    /^[\w@%+=:,./-]*$/.test(value)
      ? `${name}=${value}`
      : `${name}="${value.replace(/["\\$`]/g, '\\$&')}"`,
  );
}

/** Only those that the package reads. */
export function variablesIn(text: string): Variables {
  const ours = assignmentsIn(text).filter(({ name }) => /^VMCLOCK_\w+$/.test(name));
  return Object.fromEntries(ours.map(({ name, value }) => [name, value]));
}

/** A name, any parts in single or double quotes, and then the rest of the line. */
const ASSIGNMENT =
  /^[ \t]*([^#; \t\r\n][^=\r\n]*)=[ \t]*((?:(?:'[^']*'|"(?:\\[^]|[^"\\])*")[ \t]*)*)((?:\\[^]|[^\\\r\n])*)/gm;
const QUOTED_PART = /(?:'([^']*)'|"((?:\\[^]|[^"\\])*)")[ \t]*/g;

function assignmentsIn(text: string): { name: string; value: string; isUnclosed: boolean }[] {
  return [...text.matchAll(ASSIGNMENT)].map(([, name = '', parts = '', bare = '']) => {
    const quoted = [...parts.matchAll(QUOTED_PART)].map(
      ([, single, double = '']) => single ?? double.replace(/\\(?:\n|(["\\$`]))/g, '$1'),
    );
    const value = quoted.join('') + bare.replace(/\\(?:\n|([^]))/g, '$1').trim();
    return { name: name.trimEnd(), value, isUnclosed: /^["']/.test(bare) };
  });
}
