// `vmclock serve` as systemd meets it: its notifications, its watchdog, its exit code and its journal.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import * as fs from 'node:fs';
import { keepWatchdogQuiet } from '../../lib/serve/systemd';
import { addon } from '../../lib/addon';
import { defer, tempFolder, tempPath } from '../support/cleanup';
import { newFake } from '../support/clocks';
import { hostWith, noTime, startCommand } from '../support/kernel';
import { COMMAND, eventually } from '../support/processes';
import { newHost, ntpFlags, startServe } from './rig';

async function startManager() {
  const manager = { socket: tempPath('notify'), heard: '' };
  const script = `
import socket, sys
manager = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
manager.bind(sys.argv[1])
print('listening', flush=True)
while True: print(manager.recv(4096).decode(), flush=True)`;
  const child = spawn('python3', ['-c', script, manager.socket]);
  defer(() => child.kill());
  await once(
    child.stdout.on('data', (text) => (manager.heard += text)),
    'data',
  );
  return manager;
}

/** Runs it with both of its outputs in one file, which `JOURNAL_STREAM` names if `isJournal`. */
function startLogging(args, env, isJournal = true) {
  const path = tempPath('journal');
  const fd = fs.openSync(path, 'a');
  const { dev, ino } = fs.fstatSync(fd, { bigint: true });
  const child = spawn(process.execPath, [COMMAND, 'serve', '--dir', tempFolder(), ...args], {
    env: { ...process.env, ...hostWith(env), JOURNAL_STREAM: `${dev}:${isJournal ? ino : 1}` },
    stdio: ['ignore', fd, fd],
  });
  fs.closeSync(fd);
  const done = once(child, 'exit');
  defer(() => (child.kill('SIGKILL'), done));
  const logs = (line) => eventually(() => expect(fs.readFileSync(path, 'utf8')).toMatch(line));
  return { done, logs };
}

test('it is ready only once it has a bound, and pings the watchdog with or without one', async () => {
  const [manager, { server, serve }] = [await startManager(), await newHost({ silent: true })];
  const daemon = serve([], { NOTIFY_SOCKET: manager.socket, WATCHDOG_USEC: '400000' });
  await eventually(() => expect(manager.heard).toMatch(/STATUS=unknown[^]*(WATCHDOG=1\n[^]*){3}/));
  expect(manager.heard).not.toContain('READY');
  await server.behave({});
  await eventually(() => expect(manager.heard).toMatch(/READY=1\nSTATUS=(synchronized|free-r)/));
  await daemon.stop('SIGTERM');
  await eventually(() => expect(manager.heard).toContain('STOPPING=1'));
});

test("the pings stop while the publisher's thread makes no progress", () => {
  jest.useFakeTimers();
  jest.replaceProperty(process, 'env', { NOTIFY_SOCKET: '@none', WATCHDOG_USEC: '4000000' });
  const notify = jest.spyOn(addon(), 'notifyServiceManager').mockReturnValue(undefined);
  defer(() => (jest.restoreAllMocks(), jest.useRealTimers()));
  const counts = [1, 2, 2, 2, 3];
  keepWatchdogQuiet(() => counts.shift());
  const pings = [...counts].map(() => (jest.advanceTimersByTime(1000), notify.mock.calls.length));
  expect(pings).toEqual([1, 2, 2, 2, 3]);
});

test('the journal gets priorities and no times, and any other file gets times', async () => {
  const env = { DEVICE_PAGE: newFake().path };
  const [journal, json] = [startLogging([], env), startLogging(['--json'], env)];
  const [file, failing] = [startLogging([], env, false), startLogging([], noTime())];
  await journal.logs(/^<6>start {2}serving v3, v2 [^]*^<4>warning [^]*^<6>status {2}synchronized/m);
  await json.logs(/^<6>\{"time":/);
  await file.logs(/^\d{4}-.*Z {2}start/);
  await failing.logs(/^<3>ENOTSUP: there is nothing to serve.*\n$/);
  expect(await failing.done).toEqual([2, null]);
});

test('a device policy is named, and is worth a restart', async () => {
  const env = { DEVICE_PAGE: newFake().path, DEVICE_DENIED: 'policy' };
  expect(await startCommand(['serve', '--dir', tempFolder()], env).done).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/EPERM.*device policy.*DeviceAllow=\/dev\/vmclock0 r/),
  });
});

test('a page that only appears is no disruption', async () => {
  const { dir, server, fake } = await newHost();
  fake.migrate();
  const env = hostWith({ DEVICE_PAGE: tempPath('late') });
  const daemon = startServe(['--dir', dir, ...ntpFlags(server)], env);
  await daemon.logs({ event: 'warning', code: 'no-page' });
  fs.linkSync(fake.path, env.DEVICE_PAGE);
  await daemon.logs({ code: 'disruption-support-off' });
  await eventually(() => expect(fs.readFileSync(`${dir}/shm1`).readBigUInt64LE(80)).toBe(1n));
  fake.migrate();
  await daemon.logs({ event: 'disruption', current: '2' });
  expect(daemon.events('disruption')).toMatchObject([{ previous: '1' }]);
});
