// The NTP servers at a line each, for `status` and `monitor`.
import type { Diagnosis, NtpServerReport } from '../clock/diagnosis';
import { repliesUnusably } from '../clock/sources/ntp/servers';
import { formatDuration } from '../clock/values/format';
import { atMost, clip, paint } from './text';

const HEADINGS = ['server', 'state', 'stratum', 'round trip', 'its error', 'last reply'];
/** Of all but the first, which takes what is left. */
const WIDTHS = [10, 9, 12, 12, 12];
const NAME_WIDTHS = [16, 40] as const;

export function serversOf({ sources }: Diagnosis): NtpServerReport[] {
  return sources.flatMap(({ servers }) => servers ?? []);
}

/** A heading, and then the servers in at most `rows` lines. Nothing if there are no servers. */
export function serverTable(servers: NtpServerReport[], columns: number, rows: number): string[] {
  if (servers.length === 0 || rows < 1) return [];
  const left = WIDTHS.reduce((room, width) => room - width, columns);
  const nameWidth = Math.min(Math.max(left, NAME_WIDTHS[0]), NAME_WIDTHS[1]);
  const format = ([name = '', ...cells]: string[]): string => {
    const rest = cells.map((cell, i) => cell.padStart(WIDTHS[i]!));
    return clip(clip(name, nameWidth).padEnd(nameWidth) + rest.join(''), columns);
  };
  // If some have to be left out, let it be those with nothing wrong.
  const shown = servers.length > rows ? servers.toSorted((a, b) => +a.agrees - +b.agrees) : servers;
  const lines = shown.map((report) =>
    paint(report.agrees ? undefined : 'yellow', format(cellsOf(report))),
  );
  return [paint('dim', format(HEADINGS)), ...atMost(rows, lines)];
}

function stateOf(report: NtpServerReport): string {
  if (report.agrees) return 'agrees';
  if (repliesUnusably(report)) return 'unusable';
  return report.reachable ? 'not used' : 'no reply';
}

function cellsOf(report: NtpServerReport): string[] {
  const { server, stratum, roundTripNs, errorNs, ageMs } = report;
  const duration = (ns: number | undefined): string =>
    ns === undefined ? '-' : formatDuration(ns);
  return [
    server,
    stateOf(report),
    String(stratum ?? '-'),
    duration(roundTripNs),
    duration(errorNs),
    ageMs === undefined ? '-' : `${(ageMs / 1e3).toFixed(ageMs < 1e4 ? 1 : 0)} s ago`,
  ];
}
