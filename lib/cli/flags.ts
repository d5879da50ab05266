import { parseArgs } from 'node:util';
import { show } from '../arguments';

export interface FlagSpec {
  /** What the flag takes, for the help. A flag without one is a switch. */
  value?: string;
  help: string;
}

/** What may follow a command's name. */
export interface Syntax {
  flags: Record<string, FlagSpec>;
  /** Whether a program may follow `--`. */
  takesProgram?: boolean;
}

/** Ends the command with one line and exit code 2. */
export class UsageError extends Error {}

/** Turns a flag's text into a value, or says what it should have been. */
export type Parser<T> = (text: string, expected: (what: string) => UsageError) => T;

/** A command's arguments, checked against its flags. */
export class Flags {
  /** What follows `--`. */
  readonly program: string[];
  readonly #given = new Map<string, string | undefined>();

  constructor(command: Syntax, args: string[]) {
    const end = args.includes('--') ? args.indexOf('--') : args.length;
    this.program = args.slice(end + 1);

    const valued = Object.keys(command.flags).filter((name) => command.flags[name]?.value);
    const { tokens } = parseArgs({
      args: args.slice(0, end).map((arg) => arg.replace(/^--[^=]+/, (name) => name.toLowerCase())),
      options: Object.fromEntries(valued.map((name) => [name, { type: 'string' }])),
      // Strict parsing has long messages, and refuses a negative number as a value.
      strict: false,
      tokens: true,
    });
    for (const token of tokens) {
      if (token.kind === 'positional') throw unexpected(command, token.value);
      if (token.kind === 'option') this.#take(command, token.rawName, token.value);
    }
    if (this.program[0] !== undefined && !command.takesProgram) {
      throw unexpected(command, this.program[0]);
    }
  }

  has(name: string): boolean {
    return this.#given.has(name);
  }

  get<T>(name: string, parse: Parser<T>): T | undefined {
    const text = this.#given.get(name);
    if (text === undefined) return undefined;
    return parse(text, (what) => new UsageError(`--${name} takes ${what}, not ${show(text)}`));
  }

  #take(command: Syntax, rawName: string, value: string | undefined): void {
    const name = rawName === '-h' ? 'help' : rawName.slice(2);
    if (name !== 'help' && !Object.hasOwn(command.flags, name)) {
      throw new UsageError(`there is no flag ${show(rawName)}`);
    }
    const takes = command.flags[name]?.value;
    if (takes && (!value || value.startsWith('--'))) {
      throw new UsageError(`--${name} needs a value: ${takes}`);
    }
    if (!takes && value !== undefined) throw new UsageError(`--${name} takes no value`);
    if (takes && this.has(name)) throw new UsageError(`--${name} is given twice`);
    this.#given.set(name, value);
  }
}

function unexpected(command: Syntax, argument: string): UsageError {
  const name = argument.toLowerCase();
  let hint = 'a value follows its flag, in quotes if it has spaces';
  if (Object.hasOwn(command.flags, name)) hint = `write --${name}`;
  else if (command.takesProgram) hint = 'put a program after --';
  else if (command.flags.path) hint = 'give a file with --path';
  return new UsageError(`unexpected argument ${show(argument)} (${hint})`);
}
