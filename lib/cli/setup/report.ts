// What setup prints for people.
import { escapeControls } from '../../errors';
import { atMost, paint, wrap } from '../text';
import type { HostFindings } from './findings';
import { splitByAuthor } from './own-lines';
import { formatVariables } from './settings-file';
import type { SourceChoice } from './source';
import { describeStep, type Step } from './steps';

const COLUMNS = 80;
const NAME_WIDTH = 14;
const MOST_NOTES = 20;

const PAGES = {
  missing: 'none',
  unreadable: 'there, but this user cannot read it',
  'without-time': 'shows migrations, and gives no time',
  'with-time': 'shows migrations, and gives the time',
};

export function findingLines(host: HostFindings, source: SourceChoice | undefined): string[] {
  const { found } = host.servers;
  const rows = {
    platform: host.isEc2 ? 'Amazon EC2' : '',
    'VMClock page': PAGES[host.page],
    'PTP clocks': host.ptpClocks.map(({ name }) => name).join(', ') || 'none',
    'NTP servers': found ? `${found.list} (${found.daemon})` : 'none found',
    source: source?.description ?? 'none',
  };
  return [
    ...Object.entries(rows).flatMap(([name, text]) => wrap(text, COLUMNS, name.padEnd(NAME_WIDTH))),
    ...formatVariables(source?.variables ?? {}).map(
      (line) => ' '.repeat(NAME_WIDTH) + escapeControls(line),
    ),
    '',
  ];
}

export function stepLines(step: Step, i: number, steps: Step[]): string[] {
  const title = paint('bold', describeStep(step));
  if (step.action !== 'write') return i === steps.length - 1 ? [title, ''] : [title];
  // The operator's lines are not shown, as they stay the same and may hold secrets.
  const { own, operators } = splitByAuthor(step.text);
  const lines = `${operators && '(your own lines, as they are)\n'}${own}`.trimEnd().split('\n');
  return [title, ...lines.map((line) => `    ${escapeControls(line)}`.trimEnd()), ''];
}

export function noteLines(notes: string[]): string[] {
  return atMost(MOST_NOTES, notes).flatMap((note) => [...wrap(note, COLUMNS, 'Note: '), '']);
}

export function obstacleLines(obstacles: string[]): string[] {
  return obstacles
    .flatMap((obstacle) => wrap(obstacle, COLUMNS, 'First: '))
    .map((line) => paint('red', line));
}
