import * as fs from 'node:fs';
import { join } from 'node:path';
import { tempFolder } from '../support/cleanup';
import { eventually, ROOT, startNode } from '../support/processes';

const RUNNERS = join(__dirname, 'runners');
const JEST_CONFIG = JSON.stringify({ rootDir: RUNNERS, testMatch: ['**/jest.js'], transform: {} });

test.each([
  [
    'jest',
    [join(ROOT, 'node_modules/jest/bin/jest.js'), '--config', JEST_CONFIG, '--detectOpenHandles'],
  ],
  [
    'vitest',
    [join(ROOT, 'node_modules/vitest/vitest.mjs'), 'run', '--no-cache', '--root', RUNNERS],
  ],
  ['node:test', ['--test-reporter=tap', 'node.js']],
  ['sinon', ['sinon.js']],
])("%s's fake timers break nothing, and no folder is left", async (_, args) => {
  const folder = tempFolder();
  const env = { TMPDIR: folder, JEST_WORKER_ID: undefined, NO_COLOR: '1' };
  const { code, stdout, stderr } = await startNode(args, env, RUNNERS).done;
  expect(stdout + stderr).toMatch(/1 passed|pass 1/);
  expect(stdout + stderr).not.toMatch(/open handle/);
  expect(code).toBe(0);
  const left = () => fs.readdirSync(folder).filter((name) => name.startsWith('vmclock'));
  await eventually(() => expect(left()).toEqual([]));
});
