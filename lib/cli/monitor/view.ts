// What `monitor` shows: a screenful for a terminal, or a line for a pipe.
import type { SourceReport } from '../../clock/diagnosis';
import { formatDuration, formatTime } from '../../clock/values/format';
import { formatBound } from '../../clock/values/interval';
import type { Timescale } from '../../clock/values/names';
import { formatSample } from '../output';
import { serversOf, serverTable } from '../server-table';
import { clip, paint, type Style, STYLE_OF_STATUS, wrap } from '../text';
import { barPlot, baseOf, linePlot, type Plot } from './plot';
import type { Period } from './recorder';

export interface Size {
  columns: number;
  rows: number;
}

export interface Scene {
  /** Oldest first, and never empty. */
  periods: Period[];
  periodMs: number;
  /** In every period that is over, including those that are no longer kept. */
  disruptions: number;
  timescale: Timescale | undefined;
}

/** For a label such as "-123.456 us", and the axis. */
const GUTTER = 12;
/** The plots' titles, the time axis and its legend. */
const LABEL_ROWS = 4;
const MOST_REASON_ROWS = 4;
const LEAST_PLOT_ROWS = 2;
const LEAST_COLUMNS = 40;
const [MIGRATION, NO_BOUND] = ['▲', '×'];

export function frameOf(scene: Scene, { columns, rows }: Size): string[] {
  const header = headerOf(scene, columns);
  const spareRows = rows - header.length - LABEL_ROWS - 2 * LEAST_PLOT_ROWS;
  if (spareRows < 0 || columns < LEAST_COLUMNS) {
    return [...header, clip('Enlarge the window to see the plots.', columns)].slice(0, rows);
  }

  const { index, diagnostics, offsetNs } = scene.periods.at(-1)!;
  const servers = serverTable(serversOf(diagnostics), columns, Math.floor(spareRows / 2) - 1);
  if (servers.length > 0) servers.unshift('');
  const plotRows = rows - header.length - LABEL_ROWS - servers.length;
  const offsetRows = Math.floor(plotRows / 2);

  // The present is at the right edge.
  const width = columns - GUTTER;
  const byAge = new Map(scene.periods.map((period) => [index - period.index, period]));
  const shown = Array.from({ length: width }, (_, i) => byAge.get(width - 1 - i));
  const errors = shown.map((period) => period?.worstErrorNs);
  const offsets = shown.map((period) => period?.offsetNs);
  const baseNs = baseOf(offsets);
  const changes = offsets.map((ns) => (ns === undefined ? ns : ns - baseNs));
  const offset =
    (offsetNs === undefined ? '' : `: ${signed(offsetNs)}`) +
    (baseNs === 0 ? '' : ` (0 on the axis is ${signed(baseNs)})`);
  return [
    ...header,
    paint('bold', 'Error bound'),
    ...drawPlot(barPlot(errors, plotRows - offsetRows), 'green', shown),
    paint('bold', clip(`Offset from the system clock${offset}`, columns)),
    ...drawPlot(linePlot(changes, offsetRows), 'cyan', shown),
    `${'└'.padStart(GUTTER)}${shown.map(axisMarkOf).join('')}`,
    legendOf(width * scene.periodMs, columns),
    ...servers,
  ];
}

export function lineOf(period: Period, timescale: Timescale | undefined): string {
  const { sample, offsetNs, lostBound, disruptions } = period;
  const parts = [formatSample(sample, timescale)];
  if (offsetNs !== undefined) parts.push(`offset ${signed(offsetNs)}`);
  if (disruptions > 0) parts.push('migration');
  if (lostBound && sample.errorNs !== undefined) parts.push('bound regained');
  return parts.join('  ');
}

export function whyNoBound({ sample, diagnostics }: Period): SourceReport | undefined {
  if (sample.errorNs !== undefined) return undefined;
  return diagnostics.sources.find(({ source }) => source === sample.source);
}

function headerOf({ periods, disruptions, timescale }: Scene, columns: number): string[] {
  const present = periods.at(-1)!;
  const { sample } = present;
  const { page } = present.diagnostics;
  const seen = disruptions + (present.isOver ? 0 : present.disruptions);
  const state = clip(`${sample.status}  ${formatBound(sample)}  source ${sample.source}`, columns);
  const time = formatTime(sample.estimate, timescale).replace(/\.\d+/, '');
  const room = columns - state.length;

  const migrations = page
    ? `Migrations seen: ${seen}. Maintenance: ${page.maintenance.replace('cleared', 'none announced')}.`
    : 'Migrations are not visible without a readable VMClock page.';
  const reason = whyNoBound(present)?.reason;
  return [
    paint(STYLE_OF_STATUS[sample.status], state) + (room > time.length ? time.padStart(room) : ''),
    ...(reason && columns >= LEAST_COLUMNS
      ? wrap(reason, columns).slice(0, MOST_REASON_ROWS)
      : [clip(migrations, columns)]),
  ];
}

function drawPlot({ range, cells }: Plot, style: Style, shown: (Period | undefined)[]): string[] {
  const isEmpty = cells.flat().every((cell) => cell === ' ');
  return cells.map((row, i) => {
    const valueNs = i === 0 ? range[1] : i === cells.length - 1 ? range[0] : undefined;
    const axis = valueNs === undefined || isEmpty ? '│' : `${axisLabel(valueNs)}┤`;
    const drawn = row.map((cell, column) =>
      cell === ' ' && shown[column]?.disruptions ? '┊' : cell,
    );
    const painted = drawn
      .join('')
      .replace(/┊+|[^┊]+/g, (run) => paint(run.startsWith('┊') ? 'magenta' : style, run));
    return axis.padStart(GUTTER) + painted;
  });
}

function axisMarkOf(period: Period | undefined): string {
  if (period?.disruptions) return paint('magenta', MIGRATION);
  return period?.lostBound ? paint('red', NO_BOUND) : '─';
}

function legendOf(spanMs: number, columns: number): string {
  const start = `${' '.repeat(GUTTER)}-${formatSpan(spanMs / 1e3)}`;
  const key = `${MIGRATION} migration   ${NO_BOUND} no bound   q quits`;
  const room = columns - start.length - 'now'.length;
  const middle = room >= key.length + 2 ? key.padStart((room + key.length) / 2) : '';
  return paint('dim', `${start}${middle.padEnd(room)}now`);
}

function formatSpan(seconds: number): string {
  const [unit, size] = seconds < 120 ? ['s', 1] : seconds < 7200 ? ['min', 60] : ['h', 3600];
  return `${Number((seconds / size).toFixed(1))} ${unit}`;
}

function axisLabel(ns: number): string {
  const label = ns === 0 ? '0' : signed(ns).replace('+', '');
  return label.length < GUTTER ? label : `${(ns / 1e9).toExponential(2)} s`;
}

function signed(ns: number): string {
  return `${ns < 0 ? '-' : '+'}${formatDuration(Math.abs(ns))}`;
}
