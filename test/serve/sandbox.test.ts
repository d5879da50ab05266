// Readers whose container has a boot id or clocks of its own.
import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { SEC } from '../support/clocks';
import { hostWith, startCommand } from '../support/kernel';
import { overwrite } from '../support/page';
import { COMMAND, runScript } from '../support/processes';
import { tempPath } from '../support/cleanup';
import { newHost, patch } from './rig';

async function servedHost() {
  const { dir, fake, serve } = await newHost();
  await serve().bounded();
  return { dir, env: hostWith({ CLOCKBOUND_FOLDER: dir, VMCLOCK_PATH: fake.path }) };
}

test.each([
  ['its own boot id', (env) => (env.KERNEL_BOOT_ID = overwrite(tempPath(), '00001234-5678\n'))],
  [
    'its own boot clock',
    (env) => patch(env.KERNEL_CLOCKS, 0, Buffer.from(BigInt64Array.of(3600n * SEC).buffer)),
  ],
])('a reader with %s waits for one write, and never takes the kernel for it', async (_, enter) => {
  const { env } = await servedHost();
  enter(env);
  const script = `
    const clock = Clock.open();
    const first = clock.source;
    await clock.waitForSync();
    return [first, clock.diagnostics().sources.find((each) => each.status).path];`;
  const [fromScript, now] = await Promise.all([
    runScript(script, env),
    startCommand(['now', '--json'], env).done,
  ]);
  expect(fromScript).toEqual(['clockbound', '/var/run/clockbound/shm1']);
  expect(JSON.parse(now.stdout)).toMatchObject({ source: 'clockbound', status: 'synchronized' });
});

const inNamespace = (offsetSec, words, env = {}) =>
  spawnSync('unshare', ['-rTf', `--monotonic=${offsetSec}`, ...words], {
    env: { ...process.env, ...env },
    encoding: 'utf8',
  });

// Containers often forbid new namespaces.
(inNamespace(1, ['true']).status === 0 ? test : test.skip).each([3600, -2])(
  'in a time namespace of %i s, v3 has a bound and the reason for v2 names the namespace',
  async (offsetSec) => {
    const { dir, env } = await servedHost();
    const words = [process.execPath, COMMAND, 'now', '--json'];
    const now = (...flags) => JSON.parse(inNamespace(offsetSec, [...words, ...flags], env).stdout);
    expect(now()).toMatchObject({ source: 'clockbound', status: 'synchronized' });
    expect(now('--source', 'clockbound', '--clockbound-path', join(dir, 'shm0'))).toMatchObject({
      status: 'unknown',
      reason: expect.stringMatching(/time namespace.*Read version 3/),
    });
  },
);
