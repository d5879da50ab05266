// What `status` found, and what it means.
import type { ClockDiagnostics } from '../../clock/clock';
import type { ClockWarning, SourceReport } from '../../clock/diagnosis';
import type { PtpClock } from '../../clock/sources/phc/host-clocks';
import { formatDuration } from '../../clock/values/format';
import { formatBound } from '../../clock/values/interval';
import { isBounded } from '../../clock/values/reading';
import type { ShmError } from '../../errors';
import type { Sample } from '../output';
import { serversOf } from '../server-table';

export interface Findings extends ClockDiagnostics {
  sample: Sample;
  ptpClocks: PtpClock[];
}

export type Row = [name: string, value: string];

export function verdictOf({ sample }: Findings): string {
  const { status, source } = sample;
  return isBounded(status)
    ? `The time is known to ${formatBound(sample)} (source ${source}, ${status}).`
    : `The time has no error bound (source ${source}, status ${status}).`;
}

/** A warning is about a bound, so there is none without one. */
export function warningsOf({ sample, warnings }: Findings): ClockWarning[] {
  return isBounded(sample.status) ? warnings : [];
}

/** The most pressing thing to do, with its cause. */
export function nextStepOf(findings: Findings): string {
  const { sample, sources, page, pageError } = findings;
  const inUse = sources.find(({ source }) => source === sample.source);
  // The system source is the last resort, so a better one that only needs fixing comes first.
  const better = sample.source === 'system' ? sources.filter((other) => other !== inUse) : [];
  const broken = better.map(({ error }) => error).find(needsFixing);
  if (!isBounded(sample.status)) return broken?.message ?? inUse?.reason ?? '';

  if (page?.maintenance === 'imminent') {
    return 'Drain this host. The hypervisor will disrupt it in about an hour.';
  }
  const failing = serversOf(findings).find(({ problem }) => problem);
  const stopped = `Check the ${sample.source} source. It has stopped synchronizing, so the bound is growing.`;
  return (
    [pageError, broken].find(needsFixing)?.message ??
    (failing && `${failing.server}: ${failing.problem}`) ??
    (sample.status === 'free-running' ? stopped : undefined) ??
    // Most hypervisors leave nothing to be done about a pause.
    findings.warnings.find(({ code }) => code !== 'pause-unseen')?.message ??
    'Nothing needs doing.'
  );
}

/** As opposed to what this host simply does not have. */
function needsFixing(error: SourceReport['error']): error is ShmError {
  return error !== undefined && error.code !== 'ENOENT' && error.kind !== 'TimeNotAvailable';
}

const LEAPS = {
  none: 'none announced',
  insert: 'a second is to be inserted',
  delete: 'a second is to be dropped',
};

/** How the source is keeping time, and what the page says. What is not known has no row. */
export function factsOf({ sample, tracking, page, pageError }: Findings): Row[] {
  const { source, status } = sample;
  const { systemOffsetNs, ageMs, errorGrowthPpm, leap } = isBounded(status) ? tracking : NOTHING;
  const rows: Row[] = [];
  if (systemOffsetNs !== undefined && source !== 'system') {
    rows.push(['offset', describeOffset(systemOffsetNs)]);
  }
  // A source that this command has only just begun to measure says nothing of a running service.
  if (source !== 'ntp' && source !== 'phc') {
    const atMost = source === 'system' ? 'at most ' : '';
    if (ageMs !== undefined)
      rows.push(['last update', `${atMost}${formatDuration(ageMs * 1e6)} ago`]);
    if (errorGrowthPpm !== undefined) {
      rows.push(['error growth', `${formatDuration(errorGrowthPpm * 1e3)} each second`]);
    }
  }
  if (leap) rows.push(['leap second', LEAPS[leap]]);
  const blind = `not visible without a readable VMClock page (${pageError?.code ?? 'none'})`;
  rows.push(['migrations', page ? `visible (marker ${page.disruptionMarker})` : blind]);
  if (page) rows.push(['maintenance', page.maintenance]);
  return rows;
}

const NOTHING: Findings['tracking'] = {};

function describeOffset(offsetNs: number): string {
  if (offsetNs === 0) return 'none from the system clock';
  const side = offsetNs > 0 ? 'ahead of' : 'behind';
  return `${formatDuration(Math.abs(offsetNs))} ${side} the system clock`;
}
