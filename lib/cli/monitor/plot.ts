// Plots of durations in characters, at one value to a column. A missing value leaves a gap.

export type Series = (number | undefined)[];

export interface Plot {
  /** The values at its bottom and its top. */
  range: [lowNs: number, highNs: number];
  /** Top row first, with a space where there is nothing. */
  cells: string[][];
}

const EIGHTHS = ' ▁▂▃▄▅▆▇█';

/** Bars that rise from zero. */
export function barPlot(series: Series, rows: number): Plot {
  const highNs = roundUp(Math.max(...known(series), 1));
  const cells = grid(series, rows, (value, level) => {
    const eighths = Math.max(Math.ceil((value / highNs) * rows * 8), 1) - level * 8;
    return EIGHTHS[Math.min(Math.max(eighths, 0), 8)]!;
  });
  return { range: [0, highNs], cells };
}

/** A line, on a scale that covers only the values that it takes. */
export function linePlot(series: Series, rows: number): Plot {
  const [lowNs, highNs] = rangeOf(known(series));
  const levelOf = (value: number): number =>
    Math.round(((value - lowNs) / (highNs - lowNs)) * (rows - 1));
  const cells = grid(series, rows, (value, level, column) => {
    const [from, to] = [levelOf(series[column - 1] ?? value), levelOf(value)];
    if (level === to) return from === to ? '─' : from < to ? '╭' : '╰';
    if (level === from) return from < to ? '╯' : '╮';
    return level > Math.min(from, to) && level < Math.max(from, to) ? '│' : ' ';
  });
  return { range: [lowNs, highNs], cells };
}

/** What to take off values that lie so far from zero that their changes would not show. Else 0. */
export function baseOf(series: Series): number {
  const values = known(series);
  const latest = values.at(-1) ?? 0;
  const spread = Math.max(...values, latest) - Math.min(...values, latest);
  return Math.abs(latest) > Math.max(100 * spread, 1e6) ? latest : 0;
}

function grid(
  series: Series,
  rows: number,
  cellOf: (value: number, level: number, column: number) => string,
): string[][] {
  return Array.from({ length: rows }, (_, row) =>
    series.map((value, column) =>
      value === undefined ? ' ' : cellOf(value, rows - 1 - row, column),
    ),
  );
}

function known(series: Series): number[] {
  return series.filter((value) => value !== undefined);
}

/** Round numbers that hold the values, and are far enough apart to differ in print. */
function rangeOf(values: number[]): Plot['range'] {
  const [least, most] = values.length > 0 ? [Math.min(...values), Math.max(...values)] : [0, 0];
  const step = roundUp(Math.max((most - least) / 4, Math.abs(most) / 1000, 1));
  const [low, high] = [Math.floor(least / step) * step, Math.ceil(most / step) * step];
  return low < high ? [low, high] : [low - step, high + step];
}

/** To 1, 2 or 5 times a power of ten. */
function roundUp(value: number): number {
  const power = 10 ** Math.floor(Math.log10(value));
  return power * ([1, 2, 5].find((times) => times * power >= value) ?? 10);
}
