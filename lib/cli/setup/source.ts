// Which source the unit will serve, and the settings that say so.
import { isDeepStrictEqual } from 'node:util';
import type { PhcSettings } from '../../clock/sources/phc/options';
import type { HostFindings } from './findings';
import {
  SETTINGS_PATH,
  type SettingsFile,
  settingsError,
  settingsText,
  type Variables,
  variablesIn,
} from './settings-file';
import { adviceOn, suggestSource } from './suggestion';
import {
  checkFilesAreVisible,
  namesSource,
  settingsOfVariables,
  sourceVariablesIn,
  unknownVariablesIn,
} from './variables';

export interface SourceChoice {
  /** Completes "the source is ...". */
  description: string;
  /** All that `serve` will be given, by setup or by the operator. */
  variables: Variables;
  phc: PhcSettings | undefined;
  /** The whole of the settings file. */
  text: string;
  notes: string[];
}

/** Throws a sentence that names the fix if there is no source, or `serve` would refuse it. */
export function chooseSource(
  flags: Variables,
  file: SettingsFile,
  host: HostFindings,
): SourceChoice {
  // A source in the flags replaces what setup chose before. Any other flag adjusts that choice.
  const kept = namesSource(flags) ? flags : { ...ownInForce(file), ...flags };
  const isNamed = namesSource(sourceVariablesIn(withOwn(file, kept)));
  const origin = namesSource(flags) ? 'the flags' : SETTINGS_PATH;
  const suggestion = isNamed
    ? { variables: {}, description: `from ${origin}` }
    : suggestSource(host);
  const notes = [
    ...unknownVariablesIn(file.operators).map(
      (name) => `${SETTINGS_PATH} sets ${name}, which vmclock does not read. Check its spelling.`,
    ),
    ...(isNamed ? [] : adviceOn(host)),
  ];
  if (!suggestion) {
    const none =
      'No source of time was found. Name NTP servers with --ntp, or a PTP hardware clock with --phc.';
    throw new Error([none, ...notes.slice(0, 5)].join(' '));
  }

  const text = withOwn(file, { ...suggestion.variables, ...kept });
  const variables = sourceVariablesIn(text);
  const overridden = Object.keys(flags).find((name) => variables[name] !== flags[name]);
  if (overridden) {
    throw new Error(
      `A flag in VMCLOCK_SERVE_FLAGS would override ${overridden}. Take it out of ${SETTINGS_PATH}.`,
    );
  }
  for (const name of namesSource(flags) ? ['VMCLOCK_PHC', 'VMCLOCK_NTP'] : []) {
    if (name in flags || !(name in variables)) continue;
    notes.push(`Your own ${name} in ${SETTINGS_PATH} stays in force beside the flags.`);
  }
  checkFilesAreVisible(variables);
  try {
    const { phc } = settingsOfVariables(variables);
    return { description: suggestion.description, variables, phc, text, notes };
  } catch (error) {
    const place = Object.keys(flags).length > 0 ? `the flags, or ${SETTINGS_PATH}` : undefined;
    throw settingsError((error as Error).message, error, place);
  }
}

/** Setup's earlier lines, except any that the operator has overridden further down. */
function ownInForce({ text = '', own }: SettingsFile): Variables {
  const inForce = variablesIn(text);
  return Object.fromEntries(Object.entries(own).filter(([name, value]) => inForce[name] === value));
}

/** The file with `own` as setup's lines, or the file as it is if that already says the same. */
function withOwn({ text = '', operators }: SettingsFile, own: Variables): string {
  const next = settingsText(operators, own);
  return isDeepStrictEqual(variablesIn(next), variablesIn(text)) ? text : next;
}
