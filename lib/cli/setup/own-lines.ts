// Tells the lines that setup wrote from the operator's, so that it changes only its own.
// Every later release has to recognize this heading and its checksum.
import { createHash } from 'node:crypto';

const HEADING = /^# vmclock setup wrote the next (\d+) lines?, and .*\[([\da-f]{8})\]$/;

/** `text` ends with a newline. */
export function markAsOwn(text: string): string {
  const count = text.split('\n').length - 1;
  const lines = count === 1 ? '1 line' : `${count} lines`;
  return `# vmclock setup wrote the next ${lines}, and keeps any edit as yours. [${checksumOf(text)}]\n${text}`;
}

/** Lines that were edited since setup wrote them count as the operator's. */
export function splitByAuthor(text: string): { own: string; operators: string } {
  const lines = text.split(/(?<=\n)/);
  const start = lines.findLastIndex((line) => HEADING.test(line.trimEnd()));
  const [, count, checksum] = HEADING.exec(lines[start]?.trimEnd() ?? '') ?? [];
  const own = lines.slice(start + 1, start + 1 + Number(count)).join('');
  if (checksum !== checksumOf(own)) return { own: '', operators: text };
  return { own, operators: lines.toSpliced(start, 1 + Number(count)).join('') };
}

function checksumOf(text: string): string {
  return createHash('sha256').update(text).digest('hex').slice(0, 8);
}
