// Child processes. They run the built package, from the repository's root.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { defer } from './cleanup';

export const ROOT = join(__dirname, '../..');
export const COMMAND = join(ROOT, 'dist/cli/main.js');
export const preload = (...names) => ({
  LD_PRELOAD: names.map((name) => join(ROOT, `out/stand-ins/${name}.so`)).join(' '),
});

/** Polls until `check` stops throwing. */
export async function eventually(check) {
  for (const deadlineMs = performance.now() + 60_000; ; await sleep(5)) {
    try {
      return check();
    } catch (error) {
      if (performance.now() > deadlineMs) throw error;
    }
  }
}

export function startNode(args, env = {}, cwd = ROOT) {
  const child = spawn(process.execPath, args, { cwd, env: { ...process.env, ...env } });
  const output = { stdout: '', stderr: '' };
  for (const stream of ['stdout', 'stderr']) {
    child[stream].setEncoding('utf8').on('data', (text) => (output[stream] += text));
  }
  const done = once(child, 'close').then(([code, signal]) => ({ code, signal, ...output }));
  defer(() => {
    child.kill('SIGKILL');
    return done;
  });
  const prints = (text) => eventually(() => expect(output.stdout + output.stderr).toContain(text));
  return { child, output, done, prints };
}

const PRELUDE = `
  const { Clock, VMClockShmReader, VMClockShmWriter, defaultBody } = require('vmclock');
  const { FakeVMClock } = require('vmclock/testing');
  const { isWhole, numberedBody } = require('./test/support/page');
  const { setTimeout: sleep } = require('node:timers/promises');
  const { Worker } = require('node:worker_threads');
  const { once } = require('node:events');
  const path = process.env.PAGE;`;

/** Runs the body of an async function, and prints what it returns as JSON. */
export function startScript(body, env = {}) {
  const source = `${PRELUDE}
    (async () => { ${body} })().then((result) => console.log(JSON.stringify(result ?? null)));`;
  return startNode(['--expose-gc', '-e', source], env);
}

export async function resultOf({ done }) {
  const { stdout, ...rest } = await done;
  expect(rest).toEqual({ code: 0, signal: null, stderr: '' });
  return JSON.parse(stdout.trim().split('\n').at(-1));
}

export const runScript = (body, env = {}) => resultOf(startScript(body, env));

/** The variables that make a process, and those that it starts, pass for another platform's. */
export const pretending = (platform) => ({
  PRETEND_PLATFORM: platform,
  TEMP: tmpdir(),
  NODE_OPTIONS: `--require ${JSON.stringify(join(__dirname, 'pretend.js'))}`,
});
