import { spawnSync } from 'node:child_process';
import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import type { Command } from '../command';
import { type Parser, UsageError } from '../flags';
import { print, remark } from '../output';
import { UNIT } from './files';
import { examineHost } from './findings';
import { examineLiveHost } from './live-host';
import type { Plan } from './plan';
import { planRemoval } from './plan-removal';
import { planSetup } from './plan-setup';
import type { Program } from './program';
import { findingLines, noteLines, obstacleLines, stepLines } from './report';
import { attempt, Root } from './root';
import { carryOut, describeStep, type Step } from './steps';
import { SOURCE_FLAGS, variablesOfFlags } from './variables';

const NOT_ROOT = 'Changing this host needs root. Run the same command with sudo.';
const NOBODY = 65534;

const folder: Parser<string> = (text, expected) => {
  if (attempt(() => statSync(text).isDirectory())) return resolve(text);
  throw expected('a folder that exists');
};

export const setup: Command = {
  summary: 'run `serve` as a service of this host, with the best source that it has',
  details:
    'With neither --apply nor --remove, it prints what it would do, and changes and sends nothing.',
  flags: {
    apply: { help: 'write the files, start the service, and wait for a bound' },
    remove: { help: 'stop the service, and delete what --apply wrote' },
    root: { value: 'FOLDER', help: 'read and write under this folder, and run nothing' },
    ...SOURCE_FLAGS,
  },
  run(flags) {
    const root = new Root(flags.get('root', folder));
    const sourceFlag = Object.keys(SOURCE_FLAGS).find((name) => flags.has(name));
    if (flags.has('remove') && sourceFlag) {
      throw new UsageError(`--remove removes the whole service, so it takes no --${sourceFlag}`);
    }
    const variables = variablesOfFlags(flags);
    const live = root.isLive ? examineLiveHost() : undefined;
    if (flags.has('remove')) return apply(planRemoval(root, live), root);

    const host = examineHost(root);
    const plan = planSetup(root, host, variables, live);
    findingLines(host, plan.source).forEach(print);
    if (!flags.has('apply')) return preview(plan, root);
    const code = apply(plan, root);
    return code === 0 && live ? printVerdict(live.program) : code;
  },
};

const lacksRoot = (root: Root): boolean => root.isLive && process.geteuid?.() !== 0;

function preview({ steps, notes, obstacles }: Plan, root: Root): number {
  [...steps.flatMap(stepLines), ...noteLines(notes), ...obstacleLines(obstacles)].forEach(print);
  if (obstacles.length > 0) return 1;
  const how = lacksRoot(root) ? 'run this again with sudo and --apply' : 'add --apply';
  print(
    steps.length > 0 ? `Nothing was changed. To do all this, ${how}.` : 'Nothing needs changing.',
  );
  return 0;
}

function apply(plan: Plan, root: Root): number {
  const { steps, notes } = plan;
  const obstacles = lacksRoot(root) ? [NOT_ROOT, ...plan.obstacles] : plan.obstacles;
  if (obstacles.length > 0) {
    obstacles.forEach(remark);
    remark('Nothing was changed.');
    return 1;
  }
  noteLines(notes).forEach(print);
  if (steps.length === 0) print('Nothing needs changing.');
  // The unit's user has to get through any folder that is made.
  process.umask(0o022);
  for (const [i, step] of steps.entries()) {
    try {
      carryOut(step, root);
      print(`done: ${describeStep(step)}`);
    } catch (error) {
      reportFailure(step, error as Error, steps.slice(i + 1));
      return 1;
    }
  }
  return 0;
}

function reportFailure(failed: Step, { message }: Error, rest: Step[]): void {
  print(`failed: ${describeStep(failed)}`);
  for (const step of rest) print(`not done: ${describeStep(step)}`);
  message.split('\n').forEach(remark);
  if (failed.action === 'run' && failed.words.includes('restart')) {
    // systemctl says only that the start failed. The service's own log says why.
    const args = ['--unit', UNIT, '--lines', '10', '--no-pager'];
    spawnSync('journalctl', args, { stdio: ['ignore', process.stderr, 'ignore'] });
  }
  remark('Mend the cause, and run the same command again. It carries on from here.');
}

/** As a service would find things: with no settings, and without root's right to read any device. */
function printVerdict({ node, main }: Program): number {
  const { TERM, NO_COLOR } = process.env;
  print('');
  const { status, error } = spawnSync(node, [main, 'status', '--source', 'clockbound'], {
    stdio: 'inherit',
    env: { TERM, NO_COLOR },
    cwd: '/',
    uid: NOBODY,
    gid: NOBODY,
  });
  if (error) throw error;
  return status ?? 1;
}
