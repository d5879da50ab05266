import { Clock, type ClockDiagnostics } from '../clock/clock';
import type { NtpServerReport, SourceReport, Tracking } from '../clock/diagnosis';
import { formatDuration } from '../clock/values/format';
import { formatBound } from '../clock/values/interval';
import { isBounded } from '../clock/values/reading';
import { ShmError } from '../errors';
import { CLOCK_FLAGS, clockOptionsOf } from './clock-flags';
import type { Command } from './command';
import { awaitFirstBound } from './first-bound';
import type { Flags } from './flags';
import { print, printJson, printTable, sampleOf } from './output';

export const status: Command = {
  summary: 'show what was found for each source, and how to fix any problem',
  details: 'Exits 1 when there is no bound.',
  flags: CLOCK_FLAGS,
  async run(flags) {
    const clock = open(flags);
    await awaitFirstBound(clock, true);
    const sample = sampleOf(clock);
    const diagnostics = clock.diagnostics();
    const { sources, warnings, tracking, seesMigrations, page } = diagnostics;

    if (flags.has('json')) {
      const plain = sources.map(({ error, ...report }) => ({ ...report, code: error?.code }));
      printJson({ ...sample, seesMigrations, page, tracking, warnings, sources: plain });
    } else {
      printTable([
        ['source', sample.source],
        ['status', sample.status],
        ['bound', formatBound(sample)],
        ...trackingRows(tracking, sample.source),
        ['migrations', describeMigrations(diagnostics)],
        ['maintenance', page?.maintenance ?? 'not visible'],
      ]);
      sources.forEach(printSource);
      for (const { code, message } of warnings) print(`\nwarning: ${code}\n  ${message}`);
    }
    return isBounded(sample.status) ? 0 : 1;
  },
};

/** A monitor that asked for JSON gets JSON, even when no clock opens. */
function open(flags: Flags): Clock {
  try {
    return Clock.open(clockOptionsOf(flags));
  } catch (error) {
    if (error instanceof ShmError && flags.has('json')) {
      printJson({ status: 'unknown', code: error.code, reason: error.message });
    }
    throw error;
  }
}

const LEAPS = {
  none: 'none announced',
  insert: 'a second is to be inserted',
  delete: 'a second is to be dropped',
};

function told<T>(value: T | undefined, format: (value: T) => string): string {
  return value === undefined ? 'not known' : format(value);
}

function trackingRows(tracking: Tracking, source: string): [string, string][] {
  const { systemOffsetNs, ageMs, errorGrowthPpm, leap } = tracking;
  const atMost = source === 'system' ? 'at most ' : '';
  return [
    ['offset', told(systemOffsetNs, describeOffset)],
    ['last update', told(ageMs, (ms) => `${atMost}${formatDuration(ms * 1e6)} ago`)],
    ['error growth', told(errorGrowthPpm, (ppm) => `${formatDuration(ppm * 1e3)} each second`)],
    ['leap second', told(leap, (kind) => LEAPS[kind])],
  ];
}

function describeOffset(offsetNs: number): string {
  if (offsetNs === 0) return 'none from the system clock';
  const side = offsetNs > 0 ? 'ahead of' : 'behind';
  return `${formatDuration(Math.abs(offsetNs))} ${side} the system clock`;
}

function describeMigrations({ page, pageError }: ClockDiagnostics): string {
  if (page) return `visible (marker ${page.disruptionMarker})`;
  return `not visible without a readable VMClock page (${pageError?.code ?? 'none'})`;
}

function printSource({ source, status, reason, servers }: SourceReport): void {
  print(`\n${source}: ${status ?? 'not available'}\n  ${reason}`);
  servers?.forEach(printServer);
}

function printServer(report: NtpServerReport): void {
  const { server, address, stratum, ignored, lastIgnored, problem } = report;
  const yesOrNo = (value: boolean): string => (value ? 'yes' : 'no');
  const rows: [string, string][] = [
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
  print(`\n  ${server}${address && !server.includes(address) ? ` (${address})` : ''}`);
  printTable(rows, '    ');
}
