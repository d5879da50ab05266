// The one thing that `status` tells its reader to do.
import type { SourceReport } from '../../clock/diagnosis';
import { isBounded } from '../../clock/values/reading';
import type { ShmError } from '../../errors';
import { serversOf } from '../server-table';
import { formatVariables } from '../setup/settings-file';
import type { Suggestion } from '../setup/suggestion';
import type { Findings } from './findings';

const NO_DEVICE =
  'If this machine is never migrated, nothing needs doing. It has no VMClock device, so a ' +
  'migration would go unseen. If its host has one, a container needs --device /dev/vmclock0.';

/** A sentence, and any settings that follow it on lines of their own. */
export type NextStep = string | [text: string, ...settings: string[]];

/** The most pressing thing to do, with its cause. */
export function nextStepOf(findings: Findings): NextStep {
  const { sample, sources, page, pageError } = findings;
  if (!isBounded(sample.status)) {
    const inUse = sources.find(({ source }) => source === sample.source);
    return betterSourceStep(findings) ?? inUse?.reason ?? '';
  }
  if (page?.maintenance === 'imminent') {
    return 'Drain this host. The hypervisor will disrupt it in about an hour.';
  }
  if (needsFixing(pageError)) return pageError.message;
  return betterSourceStep(findings) ?? serverStep(findings) ?? lesserStep(findings);
}

/** The system source is the last resort, so a better one within reach comes first. */
function betterSourceStep({ sample, sources, suggestion }: Findings): NextStep | undefined {
  if (sample.source !== 'system') return undefined;
  const better = sources.filter(({ source }) => source !== 'system');
  const broken = better.find(({ error, status }) => needsFixing(error) || status !== undefined);
  if (broken) return `Fix the ${broken.source} source. ${broken.reason}`;
  return suggestedStep(suggestion);
}

/** Undefined if the host has no source that a variable could name. */
export function suggestedStep(suggestion: Suggestion | undefined): NextStep | undefined {
  const settings = formatVariables(suggestion?.variables ?? {});
  if (!suggestion || settings.length === 0) return undefined;
  const root = suggestion.needsRoot ? ' Only root can read that clock until then.' : '';
  const text =
    `To use ${suggestion.description}, run \`sudo vmclock setup --apply\`, which sets up the ` +
    `whole host.${root} Or set this for one service:`;
  return [text, ...settings];
}

function serverStep(findings: Findings): string | undefined {
  const report = serversOf(findings).find(({ problem, agrees }) => problem ?? !agrees);
  const outvoted = 'It does not agree with the other servers. If that lasts, fix or replace it.';
  return report && `${report.server}: ${report.problem ?? outvoted}`;
}

function lesserStep({ sample, page, pageError, warnings }: Findings): string {
  if (sample.status === 'free-running') {
    return `Check the ${sample.source} source. It has stopped synchronizing, so the bound is growing.`;
  }
  if (page?.maintenance === 'soon') {
    return 'Plan to drain this host. The hypervisor will disrupt it in about a day.';
  }
  const later = ['pause-unseen', 'no-page'];
  // A daemon cannot have that support on a host with no page.
  if (!page) later.push('clockbound-no-disruption-support');
  const warning = warnings.find(({ code }) => !later.includes(code));
  if (warning) return warning.message;
  if (pageError?.code === 'ENOENT') return NO_DEVICE;
  return warnings.some(({ code }) => code === 'pause-unseen')
    ? 'Nothing needs doing, as long as this VM is never paused.'
    : (warnings[0]?.message ?? 'Nothing needs doing.');
}

/** As opposed to what this host simply does not have. */
function needsFixing(error: SourceReport['error']): error is ShmError {
  return error !== undefined && error.code !== 'ENOENT' && error.kind !== 'TimeNotAvailable';
}
