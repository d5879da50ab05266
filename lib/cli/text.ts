// Text for a terminal: its width and its colour.
import type { ClockStatus } from '../clock/values/reading';
import { escapeControls } from '../errors';

const SGR_CODES = { bold: 1, dim: 2, red: 31, green: 32, yellow: 33, magenta: 35, cyan: 36 };

export type Style = keyof typeof SGR_CODES;

export const STYLE_OF_STATUS: Record<ClockStatus, Style> = {
  synchronized: 'green',
  'free-running': 'yellow',
  disrupted: 'red',
  unknown: 'red',
};

/** Whether standard output understands escape sequences. */
export function onTerminal(): boolean {
  return process.stdout.isTTY && process.env.TERM !== 'dumb';
}

/** Do this last: the other functions here take plain text. */
export function paint(style: Style | undefined, text: string): string {
  if (!style || !onTerminal() || process.env.NO_COLOR) return text;
  return `\x1b[${SGR_CODES[style]}m${text}\x1b[0m`;
}

/** In columns, and never too few: no character before U+1100 is wide. */
function widthOf(text: string): number {
  return text.length + (text.match(/[\u1100-\ud7ff\ue000-\uffff]/g)?.length ?? 0);
}

/** As much of the start of `text` as fits. */
function head(text: string, columns: number): string {
  let kept = '';
  for (const character of text) {
    if (widthOf(kept + character) > columns) break;
    kept += character;
  }
  return kept;
}

/** One line that fits, and cannot steer the terminal. */
export function clip(text: string, columns: number): string {
  const safe = escapeControls(text);
  return widthOf(safe) <= columns ? safe : `${head(safe, columns - 3)}...`.slice(0, columns);
}

/** Lines that fit, and cannot steer the terminal. The first starts with `label`; the rest line up. */
export function wrap(text: string, columns: number, label = ''): string[] {
  const room = columns - label.length;
  const lines: string[] = [];
  // A udev rule, like KERNEL=="vmclock0", MODE="0644", stays on one line to be copied.
  for (let word of escapeControls(text).split(/(?<!",) /)) {
    const joined = `${lines.at(-1)} ${word}`;
    if (lines.length > 0 && widthOf(joined) <= room) {
      lines[lines.length - 1] = joined;
      continue;
    }
    for (; word !== ''; word = word.slice(lines.at(-1)!.length)) lines.push(head(word, room));
  }
  return lines.map((line, i) => (i === 0 ? label : ' '.repeat(label.length)) + line);
}

/** At most `most` of `lines`. If some are left out, the last says how many. */
export function atMost(most: number, lines: string[]): string[] {
  if (lines.length <= most) return lines;
  return [...lines.slice(0, most - 1), `and ${lines.length - most + 1} more`];
}
