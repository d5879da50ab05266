import { Clock, type ClockDiagnostics } from '../clock/clock';
import type { SourceReport } from '../clock/engine';
import { isBounded } from '../clock/interval';
import { ShmError } from '../errors';
import { CLOCK_FLAGS, clockOptionsOf } from './clock-flags';
import type { Command } from './command';
import type { Flags } from './flags';
import { formatBound, print, printJson, printTable, sampleOf } from './output';

export const status: Command = {
  summary: 'show what was found for each source, and how to fix any problem',
  details: 'Exits 1 when there is no bound.',
  flags: CLOCK_FLAGS,
  run(flags) {
    const clock = open(flags);
    const sample = sampleOf(clock);
    const diagnostics = clock.diagnostics();
    const { sources, seesMigrations, page } = diagnostics;

    if (flags.has('json')) {
      const plain = sources.map(({ error, ...report }) => ({ ...report, code: error?.code }));
      printJson({ ...sample, seesMigrations, page, sources: plain });
    } else {
      printTable([
        ['source', sample.source],
        ['status', sample.status],
        ['bound', formatBound(sample)],
        ['migrations', describeMigrations(diagnostics)],
        ['maintenance', page?.maintenance ?? 'not visible'],
      ]);
      sources.forEach(printSource);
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

function describeMigrations({ page, pageError }: ClockDiagnostics): string {
  if (page) return `visible (marker ${page.disruptionMarker})`;
  return `not visible without a readable VMClock page (${pageError?.code ?? 'none'})`;
}

function printSource({ source, status, reason }: SourceReport): void {
  print(`\n${source}: ${status ?? 'not available'}\n  ${reason}`);
}
