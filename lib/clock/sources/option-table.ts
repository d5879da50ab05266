// A source lists its options in one table, from which their flags and variables also come.
import { checkBoolean, checkOptions, outOfRange } from '../../arguments';
import { type Parser, unquote, yesOrNo } from '../../parsers';

export interface OptionSpec<Setting> {
  /** Without its dashes. The variable's name follows from it. */
  flag: string;
  /** What the flag takes, for the help. A flag without one is a switch. */
  value?: string;
  help: string;
  /** From the text of the flag or variable to what a program would pass. */
  parse: Parser<unknown>;
  /** From what a program passes to the setting. An error calls it `name`. */
  check: (name: string, value: unknown) => Setting;
}

export type OptionTable<Settings> = {
  [Key in keyof Settings]-?: OptionSpec<Exclude<Settings[Key], undefined>>;
};

/** What errors call an option that was passed: `ntp.pollMs`, say, or `--ntp-poll`. */
export type Naming = (key: string, spec: OptionSpec<unknown>) => string;

export function specsOf<Settings>(table: OptionTable<Settings>): [string, OptionSpec<unknown>][] {
  return Object.entries(table);
}

/** `VMCLOCK_NTP_POLL` for `--ntp-poll`. */
export function variableOf({ flag }: OptionSpec<unknown>): string {
  return `VMCLOCK_${flag.toUpperCase().replaceAll('-', '_')}`;
}

export function switchOption(flag: string, help: string): OptionSpec<boolean> {
  return { flag, help, parse: yesOrNo, check: checkBoolean };
}

/** A source's settings: each from its option, or else from its variable. */
export class GivenOptions<Settings> {
  readonly #table: OptionTable<Settings>;
  readonly #passed = new Map<PropertyKey, { name: string; setting: unknown }>();

  /** Checks every option now. A variable is read only when its setting is asked for. */
  constructor(
    source: string,
    table: OptionTable<Settings>,
    options: object,
    naming: Naming = (key) => `${source}.${key}`,
  ) {
    checkOptions(source, options, Object.keys(table));
    this.#table = table;
    for (const [key, spec] of specsOf(table)) {
      const value = (options as Record<string, unknown>)[key];
      const name = naming(key, spec);
      if (value !== undefined) this.#passed.set(key, { name, setting: spec.check(name, value) });
    }
  }

  get<Key extends keyof Settings>(key: Key): Settings[Key] | undefined {
    const passed = this.#passed.get(key);
    if (passed) return passed.setting as Settings[Key];
    const { parse, check } = this.#table[key];
    const name = this.nameOf(key);
    const text = unquote(process.env[name] ?? '');
    if (text === '') return undefined;
    return check(
      name,
      parse(text, (what) => outOfRange(name, what, text)),
    );
  }

  /** The option if it was passed, or else its variable. */
  nameOf(key: keyof Settings): string {
    return this.#passed.get(key)?.name ?? variableOf(this.#table[key]);
  }
}
