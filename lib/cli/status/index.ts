import { Clock } from '../../clock/clock';
import { isBounded } from '../../clock/values/reading';
import { ShmError } from '../../errors';
import { CLOCK_FLAGS, clockOptionsOf } from '../clock-flags';
import type { Command } from '../command';
import { awaitFirstBound } from '../first-bound';
import type { Flags } from '../flags';
import { print, printJson, sampleOf } from '../output';
import { examineHost } from '../setup/findings';
import { Root } from '../setup/root';
import { suggestSource } from '../setup/suggestion';
import { stepAfterFailure } from './failure';
import type { Findings } from './findings';
import { failureReportOf, fullReportOf, summaryOf } from './report';

export const status: Command = {
  summary: 'say whether this host has a bound, and what to do next',
  details: 'Exits 1 when there is no bound.',
  flags: { verbose: { help: 'show every source, server and warning in full' }, ...CLOCK_FLAGS },
  async run(flags) {
    const clock = open(flags);
    if (!clock) return 1;
    await awaitFirstBound(clock, true);
    const sample = sampleOf(clock);
    const diagnostics = clock.diagnostics();
    const host = examineHost(new Root());
    const { ptpClocks } = host;
    const findings = { sample, ...diagnostics, ptpClocks, suggestion: suggestSource(host) };

    if (flags.has('json')) printJson(jsonOf(findings));
    else print((flags.has('verbose') ? fullReportOf : summaryOf)(findings).join('\n'));
    return isBounded(sample.status) ? 0 : 1;
  },
};

/** Undefined once it has reported why no clock opens. */
function open(flags: Flags): Clock | undefined {
  try {
    return Clock.open(clockOptionsOf(flags));
  } catch (error) {
    if (!(error instanceof ShmError)) throw error;
    if (!flags.has('json')) {
      const step = stepAfterFailure(error, clockOptionsOf(flags));
      print(failureReportOf(error, step, flags.has('verbose')).join('\n'));
      return undefined;
    }
    printJson({ status: 'unknown', code: error.code, reason: error.message });
    throw error;
  }
}

function jsonOf(findings: Findings): object {
  const { sample, seesMigrations, page, tracking, warnings, fresh, ptpClocks } = findings;
  const sources = findings.sources.map(({ error, ...report }) => ({
    ...report,
    code: error?.code,
  }));
  return { ...sample, seesMigrations, page, tracking, warnings, fresh, sources, ptpClocks };
}
