// What `status` found, and what it means.
import type { ClockDiagnostics } from '../../clock/clock';
import type { ClockWarning, Tracking } from '../../clock/diagnosis';
import type { PtpClock } from '../../clock/sources/phc/host-clocks';
import { formatDuration } from '../../clock/values/format';
import { formatBound } from '../../clock/values/interval';
import { isBounded } from '../../clock/values/reading';
import type { Sample } from '../output';
import type { Suggestion } from '../setup/suggestion';

export interface Findings extends ClockDiagnostics {
  sample: Sample;
  ptpClocks: PtpClock[];
  /** The source that `setup` would choose. */
  suggestion: Suggestion | undefined;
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

const NOTICES = {
  cleared: 'none announced',
  soon: 'soon, in about a day',
  imminent: 'imminent, in about an hour',
};

const LEAPS = {
  none: 'none announced',
  insert: 'a second is to be inserted',
  delete: 'a second is to be dropped',
};

/** How the source is keeping time, and what the page says. What is not known has no row. */
export function factsOf({ sample, tracking, page, pageError, fresh, sources }: Findings): Row[] {
  const { source, status } = sample;
  const known: Tracking = isBounded(status) ? tracking : {};
  const { systemOffsetNs, ageMs, errorGrowthPpm, leap } = known;
  const rows: Row[] = [];
  if (systemOffsetNs !== undefined && source !== 'system') {
    rows.push(['offset', describeOffset(systemOffsetNs)]);
  }
  // A source that this command has only just begun to measure says nothing of a running service.
  if (source !== 'ntp' && source !== 'phc') {
    const limit = source === 'system' ? 'at most ' : '';
    if (ageMs !== undefined)
      rows.push(['last update', `${limit}${formatDuration(ageMs * 1e6)} ago`]);
    if (errorGrowthPpm !== undefined) {
      rows.push(['error growth', `${formatDuration(errorGrowthPpm * 1e3)} each second`]);
    }
  }
  const { authenticated } = sources.find((each) => each.source === source) ?? {};
  if (authenticated !== undefined) {
    rows.push(['authenticated', authenticated ? 'yes, by NTS' : 'no']);
  }
  if (leap) rows.push(['leap second', LEAPS[leap]]);
  const blind = `not visible without a readable VMClock page (${pageError?.code ?? 'none'})`;
  rows.push(['migrations', page ? 'visible through the VMClock page' : blind]);
  if (page) rows.push(['maintenance', NOTICES[page.maintenance]]);
  if (isBounded(status))
    rows.push(['fresh stamps', fresh.available ? 'available' : 'not available']);
  return rows;
}

function describeOffset(offsetNs: number): string {
  if (offsetNs === 0) return 'none from the system clock';
  const side = offsetNs > 0 ? 'ahead of' : 'behind';
  return `${formatDuration(Math.abs(offsetNs))} ${side} the system clock`;
}
