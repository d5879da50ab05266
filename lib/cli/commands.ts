import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { show } from '../arguments';
import type { Command } from './command';
import { Flags, UsageError } from './flags';
import { demo } from './demo';
import { dump } from './dump';
import { metrics } from './metrics';
import { monitor } from './monitor';
import { now } from './now';
import { print, printTable, printError } from './output';
import { PACKAGE_FOLDER } from './package-folder';
import { serve } from './serve';
import { set } from './set';
import { setup } from './setup';
import { simulate } from './simulate';
import { status } from './status';
import { tell } from './tell';
import { wait } from './wait';
import { watch } from './watch';

const COMMANDS = new Map(
  Object.entries({
    now,
    status,
    dump,
    watch,
    monitor,
    wait,
    metrics,
    serve,
    setup,
    simulate,
    tell,
    set,
    demo,
  }),
);

/** Runs a command line, and gives its exit code. */
export async function run([typed = '', ...args]: string[]): Promise<number> {
  const name = typed.toLowerCase();
  const command = COMMANDS.get(name);
  try {
    if (command) return await runCommand(name, command, args);
    if (name === 'help' && args[0] !== undefined) return await run([args[0], '--help']);
    if (['help', '--help', '-h'].includes(name)) return printHelp();
    if (name === '--version') return printVersion();
    const problem = typed === '' ? 'give a command' : `there is no command ${show(typed)}`;
    throw new UsageError(`${problem} (${[...COMMANDS.keys()].join(', ')})`);
  } catch (error) {
    if (!(error instanceof UsageError)) throw error;
    printError(`${error.message}. See \`vmclock ${command ? `${name} ` : ''}--help\`.`);
    return 2;
  }
}

function runCommand(name: string, command: Command, args: string[]): number | Promise<number> {
  const flags = new Flags(command, args);
  if (!flags.has('help')) return command.run(flags);

  const { summary, details, takesProgram } = command;
  print(`Usage: vmclock ${name} [flags]${takesProgram ? ' [-- program [arguments]]' : ''}\n`);
  print(
    `${summary.replace(/^./, (first) => first.toUpperCase())}.${details ? `\n${details}` : ''}\n`,
  );
  const specs = Object.entries(command.flags);
  printTable(
    specs.map(([flag, { value = '', help }]) => [`--${flag} ${value}`, help]),
    '  ',
  );
  return 0;
}

function printHelp(): number {
  print('Usage: vmclock <command> [flags]\n');
  printTable(
    [...COMMANDS].map(([name, { summary }]) => [name, summary]),
    '  ',
  );
  print('\nEach command has --help.');
  return 0;
}

function printVersion(): number {
  const manifest = readFileSync(join(PACKAGE_FOLDER, 'package.json'), 'utf8');
  print((JSON.parse(manifest) as { version: string }).version);
  return 0;
}
