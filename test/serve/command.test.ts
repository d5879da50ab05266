// `vmclock serve` as an operator meets it: its flags, its log, its signals and systemd.
import * as fs from 'node:fs';
import { join } from 'node:path';
import { tempFolder, tempPath } from '../support/cleanup';
import { newDaemon, newFake } from '../support/clocks';
import { hostWith, noTime, startCommand } from '../support/kernel';
import { eventually, ROOT, startScript } from '../support/processes';
import { ALL_LAYOUTS, newHost, ntpFlags, patch, recordOf, startServe, statusesOf } from './rig';

test.each(['SIGTERM', 'SIGINT'])('%s ends it cleanly, and its records stand', async (signal) => {
  const dir = tempFolder();
  const daemon = startServe(['--dir', dir, '--path', newFake().path, ...ALL_LAYOUTS]);
  await daemon.bounded();
  expect(await daemon.stop(signal)).toMatchObject({ code: 0, stderr: '' });
  expect(statusesOf(dir)).toEqual([1, 1, 1]);
  expect(daemon.events().at(-1).event).toBe('stop');
});

test("it logs its source's warnings, each change of state once, and why it has no bound", async () => {
  const { dir, server, fake, serve } = await newHost({ silent: true });
  const daemon = serve([], hostWith());
  await daemon.logs({ event: 'waiting', reason: expect.stringContaining(server.name) });
  await server.behave({});
  await daemon.bounded();
  await server.behave({ silent: true });
  fake.migrate();
  await daemon.logs({ status: 'disrupted' });

  expect(daemon.events()[0]).toEqual({
    time: expect.stringMatching(/^\d{4}-.*Z$/),
    event: 'start',
    dir,
    layouts: ['v3', 'v2'],
    source: 'ntp',
  });
  expect(daemon.events('warning').filter(({ code }) => code === 'pause-unseen')).toHaveLength(1);
  const changes = daemon.events('status').filter(({ status }) => status !== 'free-running');
  expect([changes[0], changes[1], changes.at(-1)]).toMatchObject([
    { status: 'unknown', errorNs: null },
    { status: 'synchronized', errorNs: expect.stringMatching(/^\d+$/) },
    { status: 'disrupted', errorNs: null },
  ]);
});

test('without --json it logs in words, and takes layouts as people type them', async () => {
  const dir = tempFolder();
  const { prints } = startCommand(['serve', '--dir', dir, '--layouts', 'V1, 3,v3'], {
    DEVICE_PAGE: newFake().path,
  });
  await prints('start  serving v3, v1 in');
  await prints('status  synchronized, within ');
  expect(fs.readdirSync(dir).sort()).toEqual(['shm', 'shm1', 'vmclock-fresh']);
});

test.each([
  [['--layouts', 'v3,v4'], 2, /--layouts takes any of v3, v2, v1/],
  [['--source', 'clockbound'], 2, /--source takes one of auto, vmclock, phc, ntp/],
  [[], 2, /nothing to serve.*VMCLOCK_PHC.*VMCLOCK_NTP/],
])('%j is refused beside a healthy kernel and ClockBound', async (args, code, words) => {
  const dir = tempFolder();
  const env = { ...noTime(), VMCLOCK_CLOCKBOUND_PATH: newDaemon(2).path };
  const { done } = startCommand(['serve', '--dir', dir, ...args], env);
  expect(await done).toMatchObject({ code, stderr: expect.stringMatching(words) });
  expect(fs.readdirSync(dir)).toEqual([]);
});

test("it warns while the system clock's offset makes v2 much wider than its bound", async () => {
  const [dir, env] = [tempFolder(), hostWith()];
  const setOffset = (ns) => patch(env.KERNEL_CLOCKS, 8, Buffer.from(BigInt64Array.of(ns).buffer));
  const fake = newFake();
  const [plain, onlyV3] = [[dir], [tempFolder(), '--layouts', 'v3']].map((args) => {
    setOffset(-3_500_000_000n);
    return startServe(['--path', fake.path, '--dir', ...args], env);
  });
  const code = 'system-clock-offset';
  await plain.logs({ code, message: expect.stringMatching(/is 3\.\d+ s from .* chrony/) });
  await onlyV3.bounded();
  expect(onlyV3.events()).not.toContainEqual(expect.objectContaining({ code }));
  setOffset(0n);
  await plain.logs({ event: 'warning-cleared', code });
});

test('--listen serves the metrics of its source', async () => {
  const daemon = (await newHost()).serve(['--listen', '0']);
  await daemon.bounded();
  await daemon.logs({ event: 'listen' });
  const text = await (await fetch(daemon.events('listen')[0].url)).text();
  expect(text).toMatch(/^vmclock_source\{source="ntp"\} 1$/m);
});

test('it goes on publishing while its JavaScript is stuck', async () => {
  const { dir, fake, serve } = await newHost();
  const stuck = tempPath('stuck.js');
  fs.writeFileSync(
    stuck,
    "process.on('SIGUSR2', () => { console.log('{}'); require('node:fs').readFileSync(0); });",
  );
  const daemon = serve([], { NODE_OPTIONS: `--require ${stuck}` });
  await daemon.bounded();
  daemon.child.kill('SIGUSR2');
  await daemon.prints('{}');
  fake.migrate();
  await eventually(() => expect(fs.readFileSync(join(dir, 'shm1')).readBigUInt64LE(80)).toBe(1n));
  await eventually(() => expect(recordOf(dir).status).toBe(1));
  expect(daemon.events('disruption')).toEqual([]);
});

test('it outlives the reader of its log', async () => {
  const { dir, fake, serve } = await newHost();
  const daemon = serve();
  await daemon.bounded();
  daemon.child.stdout.destroy();
  for (const marker of [1n, 2n, 3n]) {
    fake.migrate();
    await eventually(() =>
      expect(fs.readFileSync(join(dir, 'shm1')).readBigUInt64LE(80)).toBe(marker),
    );
    await eventually(() => expect(recordOf(dir).status).toBe(1));
  }
  expect(await daemon.stop('SIGTERM')).toMatchObject({ code: 0, stderr: '' });
});

test('a process that started first finds it with no setting', async () => {
  const { server, fake } = await newHost();
  const env = hostWith({ DEVICE_PAGE: fake.path });
  const reader = startScript(
    `const clock = Clock.open();
     console.log(clock.source);
     while (clock.now(), clock.source !== 'clockbound') await sleep(20);
     console.log('served');`,
    env,
  );
  await reader.prints('system');
  startServe(['--dir', env.CLOCKBOUND_FOLDER, ...ntpFlags(server)], env);
  await reader.prints('served');
});

test.each([
  ['vmclock.service', /^ExecStart=.* vmclock (.*?) \$/m],
  ['daemonset.yaml', /command: \[.*vmclock, (serve.*)\]/],
])('the command in %s runs', async (name, line) => {
  const dir = tempFolder();
  const text = fs.readFileSync(join(ROOT, 'deploy', name), 'utf8');
  const words = text
    .match(line)[1]
    .replace(/ --dir \S+/, '')
    .split(/,? /);
  // Under the unit's filter, asking for the kernel's estimate would be fatal.
  const env = { DEVICE_PAGE: newFake().path, KERNEL_ESTIMATE: 'kill' };
  await startCommand([...words, '--dir', dir], env).prints('synchronized');
});
