import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { defer } from './cleanup';
import { hostWith } from './kernel';
import { COMMAND } from './processes';

/** The command, on a real pseudo-terminal. `send` takes the orders that terminal.py describes. */
export function startOnTerminal(args, env = {}) {
  const words = [join(__dirname, 'terminal.py'), process.execPath, COMMAND, ...args];
  const child = spawn('python3', words, {
    env: { ...process.env, TERM: 'xterm', NO_COLOR: '', ...hostWith(env) },
  });
  let [written, result] = ['', ''];
  child.stdout.setEncoding('utf8').on('data', (text) => (written += text));
  child.stderr.on('data', (text) => (result += text));
  child.stdin.on('error', () => {});
  const done = once(child, 'close').then(() => ({ ...JSON.parse(result), written }));
  defer(() => (child.stdin.end(), done));
  return {
    done,
    written: () => written,
    send: (order) => child.stdin.write(`${JSON.stringify(order)}\n`),
  };
}
