// The variables that name a source, and the flags that stand for them.
import { resolve } from 'node:path';
import { settingsOf } from '../../clock/options';
import { NTP_OPTIONS } from '../../clock/sources/ntp/options';
import { specsOf, variableOf } from '../../clock/sources/option-table';
import { PHC_OPTIONS } from '../../clock/sources/phc/options';
import type { Settings } from '../../clock/sources/settings';
import { quote } from '../../errors';
import { unquote, verbatim } from '../../parsers';
import { clockOptionsOf } from '../clock-flags';
import { Flags, type FlagSpec, UsageError } from '../flags';
import { serve, serveOptionsOf } from '../serve';
import { isHiddenFromUnit } from './program';
import { settingsError, type Variables, variablesIn } from './settings-file';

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

/**
 * The source's variables as `serve` would have them, after any flags in VMCLOCK_SERVE_FLAGS.
 * Throws if `serve` would refuse those flags.
 */
export function sourceVariablesIn(settings: string): Variables {
  const all = variablesIn(settings);
  const flags = serveFlagsIn(all.VMCLOCK_SERVE_FLAGS ?? '');
  const entries = SPECS.map((spec) => {
    const value = flags.has(spec.flag)
      ? (flags.get(spec.flag, verbatim) ?? '1')
      : all[variableOf(spec)];
    return [variableOf(spec), value ?? ''] as const;
  });
  return Object.fromEntries(entries.filter(([, value]) => unquote(value) !== ''));
}

/** systemd splits the text at spaces outside quotes, and then drops the quotes. */
function serveFlagsIn(text: string): Flags {
  const words = text.match(/(?:"[^"]*"|'[^']*'|\S)+/g) ?? [];
  const args = words.map((word) => word.replace(/"([^"]*)"|'([^']*)'/g, '$1$2'));
  try {
    const flags = new Flags(serve, args);
    serveOptionsOf(flags);
    if (flags.has('dir')) throw new UsageError('--dir is already given by the unit');
    return flags;
  } catch (error) {
    throw settingsError(`In VMCLOCK_SERVE_FLAGS, ${(error as Error).message}`, error);
  }
}

/** Those that look like this package's, as a misspelled one does, but that nothing reads. */
export function unknownVariablesIn(settings: string): string[] {
  const others = ['VMCLOCK_SERVE_FLAGS', 'VMCLOCK_PATH', 'VMCLOCK_CLOCKBOUND_PATH'];
  const known = [...SPECS.map(variableOf), ...others];
  return Object.keys(variablesIn(settings)).filter((name) => !known.includes(name));
}

/** Throws if a variable names a file that is there for the operator, but not for the unit. */
export function checkFilesAreVisible(variables: Variables): void {
  for (const name of SPECS.filter(({ value }) => value === 'FILE').map(variableOf)) {
    const path = unquote(variables[name] ?? '');
    if (!isHiddenFromUnit(path)) continue;
    throw new Error(
      `The unit could not read ${name}, since its sandbox hides ${quote(path)}. Move that file to a folder such as /etc.`,
    );
  }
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
