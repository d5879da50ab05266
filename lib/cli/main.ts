#!/usr/bin/env node
import { run } from './commands';
import { printError } from './output';

function fail(error: unknown): number {
  printError(error instanceof Error ? error.message : String(error));
  return 1;
}

// When the pipe closes, as with `vmclock watch | head -1`, the reader has all that it wanted.
let exitCode: number | undefined;
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  process.exit(error.code === 'EPIPE' ? (exitCode ?? 0) : fail(error));
});
process.stderr.on('error', () => undefined);
process.on('uncaughtException', (error) => process.exit(fail(error)));

void run(process.argv.slice(2))
  .catch(fail)
  .then((code) => {
    exitCode = code;
    process.stdout.write('', () => process.exit(code));
  });
