// The two forms in which `status` writes its findings for people.
import { realpathSync } from 'node:fs';
import type { NtpServerReport, SourceReport } from '../../clock/diagnosis';
import type { PtpClock } from '../../clock/sources/phc/host-clocks';
import { formatDuration } from '../../clock/values/format';
import { formatBound } from '../../clock/values/interval';
import { escapeControls } from '../../errors';
import { serversOf, serverTable } from '../server-table';
import { atMost, clip, paint, STYLE_OF_STATUS, wrap } from '../text';
import { factsOf, type Findings, type Row, verdictOf, warningsOf } from './findings';
import { type NextStep, nextStepOf } from './next-step';

const COLUMNS = 80;
/** With the command above it and a prompt below, the summary fits a terminal of 24 lines. */
const SUMMARY_LINES = 22;
const NEXT_STEP_LINES = 5;
const NAME_WIDTH = 14;

export function summaryOf(findings: Findings): string[] {
  const codes = warningsOf(findings).map(({ code }) => code);
  const warnings = table([['warnings', codes.join(', ')]]).map((line) => paint('yellow', line));
  const lines = [
    ...headline(findings, NEXT_STEP_LINES),
    '',
    ...table(factsOf(findings)),
    ...warnings,
  ];
  const foot = ['', paint('dim', 'Add --verbose for every source, server and warning in full.')];
  const room = (): number => SUMMARY_LINES - lines.length - foot.length;

  // The servers leave a line to say that there are PTP clocks, and need two for their heading.
  const serverRows = room() - Math.min(findings.ptpClocks.length, 1) - 2;
  const servers = serverTable(serversOf(findings), COLUMNS, serverRows);
  if (servers.length > 0) servers.unshift('');
  lines.push(...ptpClockLines(findings, room() - servers.length), ...servers);
  return [...lines.slice(0, SUMMARY_LINES - foot.length), ...foot];
}

/** As many as fit whole, since half a line of settings is of no use. */
function ptpClockLines({ ptpClocks: clocks, sample, sources }: Findings, room: number): string[] {
  const inUse = sources.find(({ source }) => source === sample.source)?.path;
  const rowsOf = ({ path, name, readable, line }: PtpClock): Row[] =>
    inUse !== undefined && isSameFile(path, inUse)
      ? [['PTP clock', `${name}, which is in use`]]
      : [
          ['PTP clock', `${name}. To use it, ${readable ? '' : 'make it readable and '}set`],
          ['', line],
        ];
  for (let count = clocks.length; ; count--) {
    const lines = table(clocks.slice(0, count).flatMap(rowsOf));
    const leftOut = clocks.length - count;
    if (leftOut > 0) lines.push(...table([['PTP clocks', `${leftOut} not shown`]]));
    if (lines.length <= room || count === 0) return lines;
  }
}

/** A clock has two names, its own and udev's. */
function isSameFile(a: string, b: string): boolean {
  try {
    return a === b || realpathSync(a) === realpathSync(b);
  } catch {
    return false;
  }
}

/** For when no clock opens. If every source was ruled out, the message has a part for each. */
export function failureReportOf(
  { message }: Error,
  step: NextStep | undefined,
  verbose: boolean,
): string[] {
  const [cause = '', ...parts] = message.split(/ (?=\[[a-z]+\] )/);
  const lastResort = parts.pop()?.replace(/^\S+( E[A-Z]+:)?/, '') ?? '';
  const lines = [
    paint('red', 'The time has no error bound, because no clock could be opened.'),
    ...stepLines(step ?? cause + lastResort, verbose ? Infinity : SUMMARY_LINES / 2),
    ...parts.flatMap((part) => ['', ...wrap(part, COLUMNS)]),
  ];
  return verbose ? lines : atMost(SUMMARY_LINES, lines);
}

export function fullReportOf(findings: Findings): string[] {
  const { sample, sources, ptpClocks, fresh } = findings;
  return [
    ...headline(findings, Infinity),
    '',
    ...table([
      ['source', sample.source],
      ['status', sample.status],
      ['bound', formatBound(sample)],
      ...factsOf(findings),
    ]),
    '',
    paint('bold', `fresh timestamps: ${fresh.available ? 'available' : 'not available'}`),
    ...wrap(fresh.reason, COLUMNS, '  '),
    ...sources.flatMap(describeSource),
    ...ptpClocks.flatMap(describePtpClock),
    ...warningsOf(findings).flatMap(({ code, message }) => [
      '',
      paint('yellow', `warning: ${code}`),
      ...wrap(message, COLUMNS, '  '),
    ]),
  ];
}

function headline(findings: Findings, nextStepLines: number): string[] {
  const style = STYLE_OF_STATUS[findings.sample.status];
  return [
    ...wrap(verdictOf(findings), COLUMNS).map((line) => paint(style, line)),
    ...stepLines(nextStepOf(findings), nextStepLines),
  ];
}

function stepLines(step: NextStep, most: number): string[] {
  const [text, ...settings] = typeof step === 'string' ? [step] : step;
  const lines = wrap(text, COLUMNS, 'Next: ');
  // A message ends with its fix, so it is the middle that goes.
  if (lines.length > most) lines.splice(1, lines.length - most + 1, '      ...');
  // A setting is there to be copied, so it stays on one line, however long.
  lines.push(...settings.map((setting) => `      ${escapeControls(setting)}`));
  return lines.map((line) => paint('bold', line));
}

function table(rows: Row[], indent = ''): string[] {
  const width = Math.max(NAME_WIDTH, ...rows.map(([name]) => name.length + 2));
  return rows.flatMap(([name, value]) => wrap(value, COLUMNS, indent + name.padEnd(width)));
}

function describeSource({ source, status, error, reason, servers = [] }: SourceReport): string[] {
  return [
    '',
    paint('bold', `${source}: ${status ?? (error ? 'not available' : 'not needed')}`),
    ...wrap(reason, COLUMNS, '  '),
    ...servers.flatMap(describeServer),
  ];
}

function describeServer(report: NtpServerReport): string[] {
  const { server, address, stratum, ignored, lastIgnored, problem } = report;
  const yesOrNo = (value: boolean): string => (value ? 'yes' : 'no');
  const told = (value: number | undefined, format: (value: number) => string): string =>
    value === undefined ? 'not known' : format(value);
  const rows: Row[] = [
    ['reachable', yesOrNo(report.reachable)],
    ['stratum', told(stratum, String)],
    ['round trip', told(report.roundTripNs, formatDuration)],
    ['own error', told(report.errorNs, formatDuration)],
    ['last sample', told(report.ageMs, (ms) => `${formatDuration(ms * 1e6)} ago`)],
    ['agrees', yesOrNo(report.agrees)],
  ];
  if (report.contradictions > 0) rows.push(['contradictions', String(report.contradictions)]);
  if (lastIgnored) rows.push(['ignored', `${ignored}. ${lastIgnored}`]);
  if (problem) rows.push(['problem', problem]);
  const title = `${server}${address && !server.includes(address) ? ` (${address})` : ''}`;
  return ['', ...wrap(title, COLUMNS, '  '), ...table(rows, '    ')];
}

function describePtpClock({ path, name, line, readable, note }: PtpClock): string[] {
  const rows: Row[] = [
    ['name', name],
    ['readable', readable ? 'yes' : 'no'],
    ['to use it', line],
    ['note', note ?? ''],
  ];
  return ['', paint('bold', clip(`PTP clock: ${path}`, COLUMNS)), ...table(rows, '  ')];
}
