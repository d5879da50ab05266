// The variables that name a source, and the flags that stand for them.
import { resolve } from 'node:path';
import { settingsOf } from '../../clock/options';
import { NTP_OPTIONS } from '../../clock/sources/ntp/options';
import { specsOf, variableOf } from '../../clock/sources/option-table';
import { PHC_OPTIONS } from '../../clock/sources/phc/options';
import type { Settings } from '../../clock/sources/settings';
import { unquote, verbatim } from '../../parsers';
import { clockOptionsOf } from '../clock-flags';
import { type Flags, type FlagSpec, UsageError } from '../flags';
import { type Variables, variablesIn } from './settings-file';

const SPECS = [...specsOf(PHC_OPTIONS), ...specsOf(NTP_OPTIONS)].map(([, spec]) => spec);

/** Their help names no variable, since setup takes none from its own environment. */
export const SOURCE_FLAGS: Record<string, FlagSpec> = Object.fromEntries(
  SPECS.map(({ flag, value, help }) => [flag, { value, help }]),
);

/** Throws a UsageError for a value that `serve` would refuse. */
export function variablesOfFlags(flags: Flags): Variables {
  withOnly({}, () => clockOptionsOf(flags));
  const given = SPECS.filter(({ flag }) => flags.has(flag)).map((spec) => {
    const text = unquote(flags.get(spec.flag, verbatim) ?? '1').replace(/\r\n?/g, '\n');
    if (/[^\P{Cc}\n\t]/u.test(text)) throw new UsageError(`--${spec.flag} has a control character`);
    // The unit does not run in this folder.
    return [variableOf(spec), spec.value === 'FILE' ? resolve(text) : text] as const;
  });
  return Object.fromEntries(given);
}

/** The source's variables as `serve` would have them, after any flags in VMCLOCK_SERVE_FLAGS. */
export function sourceVariablesIn(settings: string): Variables {
  const all = variablesIn(settings);
  const words = (all.VMCLOCK_SERVE_FLAGS ?? '').replace(/(--[\w-]+)=/g, '$1 ').split(/\s+/);
  const entries = SPECS.map((spec) => {
    const at = words.findIndex((word) => word.toLowerCase() === `--${spec.flag}`);
    const fromFlag = spec.value ? words[at + 1] : '1';
    return [variableOf(spec), (at < 0 ? all[variableOf(spec)] : fromFlag) ?? ''] as const;
  });
  return Object.fromEntries(entries.filter(([, value]) => unquote(value) !== ''));
}

export function namesSource(variables: Variables): boolean {
  return 'VMCLOCK_PHC' in variables || 'VMCLOCK_NTP' in variables;
}

/** Throws as `serve` would, if it were started with these. */
export function settingsOfVariables(variables: Variables): Settings {
  return withOnly(variables, () => settingsOf({}));
}

/** The unit does not inherit this process's variables, so they must not affect a check. */
function withOnly<T>(variables: Variables, action: () => T): T {
  const { env } = process;
  process.env = variables;
  try {
    return action();
  } finally {
    process.env = env;
  }
}
