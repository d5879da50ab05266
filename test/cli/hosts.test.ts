// What the commands say on the hosts that people have.
import { newDaemon, newFake } from '../support/clocks';
import { NO_DAEMON, noTime, startCommand } from '../support/kernel';
import { closedPort, newServer } from '../support/ntp';

const run = (args, env = {}) => startCommand(args, env).done;
const withDaemon = () => ({ ...noTime(), VMCLOCK_CLOCKBOUND_PATH: newDaemon(2).path });

test('status shows how the source is keeping time', async () => {
  const fake = newFake({ maxErrorNs: 1e12 });
  fake.setOffsetNs(250.5e9);
  expect((await run(['status'], { DEVICE_PAGE: fake.path })).stdout).toMatch(
    /offset +250\.\d+ s ahead of the system clock\nlast update +.* ago\nerror growth +.*s each second\nleap second +none/,
  );
  expect((await run(['status'], { KERNEL_ESTIMATE: '1234 10 0x10' })).stdout).toMatch(
    /last update +at most 3 s ago\nerror growth +500 us each second\nleap second +a second is to be inserted/,
  );
});

test('status and wait print the warnings', async () => {
  expect((await run(['status'])).stdout).toMatch(/\nwarnings [^]*no-page/);
  expect((await run(['status', '--verbose'])).stdout).toMatch(/warning: no-page\n[^]*--device/);
  const { warnings } = JSON.parse((await run(['status', '--json'])).stdout);
  expect(warnings.map(({ code }) => code)).toContain('no-page');
  expect(await run(['wait'], noTime())).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/^.*system\n$/),
    stderr: expect.stringMatching(/^vmclock: warning \(estimate-may-predate-migration\)/),
  });
});

test('a strict wait does not let a service start on the system clock', async () => {
  const stderr = expect.stringMatching(/^vmclock: ENOTSUP.*across a migration.*\n$/);
  const args = ['wait', '--strict', '--timeout', '0s'];
  expect(await run(args, noTime())).toMatchObject({ code: 1, stderr });
  expect((await run(['wait', '--strict'], withDaemon())).code).toBe(0);
});

test('wait does not forget a disruption when it chooses afresh', async () => {
  const fake = newFake({ profile: 'qemu' });
  const env = { VMCLOCK_PATH: fake.path };
  const waiting = startCommand(['wait', '--max-error', '1us', '--timeout', '4s'], env);
  const timer = setInterval(() => fake.migrate(), 1700);
  const { stderr } = await waiting.done;
  clearInterval(timer);
  expect(stderr).toMatch(/status disrupted/);
});

test('demo shows a real bound wherever there is one', async () => {
  expect((await run(['demo'], noTime())).stdout).toMatch(/\n\n(.*synchronized {2}system\n){3}$/);
  expect((await run(['demo'], withDaemon())).stdout).toMatch(/\n\n(.* {2}clockbound\n){3}$/);
});

test.each(['now', 'wait', 'demo'])('%s waits for the first bound from ntp', async (command) => {
  const { stdout } = await run([command], { ...noTime(), VMCLOCK_NTP: (await newServer()).name });
  expect(stdout).toMatch(/\+\/- .* synchronized {2}ntp\n$/);
});

test('status shows each server', async () => {
  const servers = [await newServer({ stratum: 3 }), await newServer(), await closedPort()];
  const args = ['status', '--verbose', '--ntp', `${servers.map(({ name }) => name).join(', ')},`];
  args.push('--ntp-poll', '500MS', '--ntp-max-drift', '1000.5ppm', '--strict');
  const { code, stdout } = await run(args, noTime());
  expect(stdout).toMatch(
    /reachable +yes\n +stratum +3\n +round trip +\d.*\n +own error +\d.*s\n +last sample .* ago\n +agrees +yes/,
  );
  expect(stdout).toMatch(new RegExp(`${servers[2].name}\n +reachable +no[^]*port is closed`));
  const { sources } = JSON.parse((await run([...args, '--json'], noTime())).stdout);
  expect([code, sources.find(({ servers }) => servers).servers[0].pollMs]).toEqual([0, 500]);
});

test.each([
  ['--ntp', 'localhost:ntp', /--ntp has "localhost:ntp", which is not a server/],
  ['--ntp-poll', '1ms', /from 10ms/],
  ['--ntp-max-drift', 'lots', /parts per million/],
])('%s %s is bad usage', async (flag, value, message) => {
  expect(await run(['now', flag, value])).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(message),
  });
});

test('now exits 0 with no bound, and status 1', async () => {
  const env = { KERNEL_ESTIMATE: NO_DAEMON };
  expect([(await run(['now'], env)).code, (await run(['status'], env)).code]).toEqual([0, 1]);
});
