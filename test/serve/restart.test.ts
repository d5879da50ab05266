// A restart of `serve` costs its readers nothing, unless the VM has moved or slept meanwhile.
import { defer } from '../support/cleanup';
import { SEC } from '../support/clocks';
import { hostWith } from '../support/kernel';
import { checkedNow, newServer, ntpClock } from '../support/ntp';
import { eventually } from '../support/processes';
import { buildCReader, startCReader } from './c-reader';
import { ALL_LAYOUTS, FILES, newHost, patch, recordOf, statusesOf } from './rig';

const nsBytes = (ns) => Buffer.from(BigInt64Array.of(ns).buffer);
const suspend = (env) => patch(env.KERNEL_CLOCKS, 0, nsBytes(60n * SEC));
const step = (env) => patch(env.KERNEL_CLOCKS, 8, nsBytes(10n ** 9n * SEC));

/** Its server has gone silent, so the next daemon has only the records that the last one left. */
async function stoppedHost(layouts) {
  const [host, env] = [await newHost(), hostWith()];
  const first = host.serve(['--layouts', layouts], env);
  await first.bounded();
  await first.stop('SIGTERM');
  await host.server.behave({ silent: true });
  async function restart() {
    const daemon = host.serve(['--layouts', layouts], env);
    await daemon.logs({ event: 'status' });
    return daemon;
  }
  return { ...host, env, restart };
}

test('no layout has a gap or a false bound, however often it is restarted', async () => {
  buildCReader();
  const { dir, fake, server, serve, reader } = await newHost();
  let daemon = serve(ALL_LAYOUTS);
  await daemon.bounded();
  const [client, clock] = [startCReader(dir, fake.path), reader()];
  defer(client.stop);
  const lease = clock.signalBefore(clock.nowNs() + 3600n * SEC);

  for (const silent of [false, true]) {
    await daemon.stop('SIGTERM');
    checkedNow(clock);
    await server.behave({ silent });
    daemon = serve(ALL_LAYOUTS);
    await daemon.logs(silent ? { inherited: true } : { status: 'synchronized' });
  }
  await server.behave({});
  await daemon.bounded();

  const counts = { unbounded: 0, wrong: 0, status: 1 };
  expect(await client.report()).toMatchObject({ v3: counts, v2: counts, v1: counts });
  expect(lease.aborted).toBe(false);
});

test("until it has a bound, it keeps v2 and v1 up by the last daemon's v3 record", async () => {
  const { dir, env, restart } = await stoppedHost('v3,v2,v1');
  const left = recordOf(dir);
  step(env);
  await restart();
  for (const layout of ['v2', 'v1']) {
    expect(recordOf(dir, layout).boundNs).toBeGreaterThan(10n ** 8n * SEC);
  }
  expect([recordOf(dir), statusesOf(dir)]).toEqual([left, [1, 1, 1]]);
});

test('a reader does not take a v2 record that is kept up like that for a new measurement', async () => {
  const { dir, fake, server, serve } = await newHost();
  const first = serve(ALL_LAYOUTS);
  await first.bounded();
  await server.behave({ silent: true });
  await first.logs({ status: 'free-running' });
  await first.stop('SIGTERM');
  await serve(ALL_LAYOUTS).logs({ inherited: true });
  const clock = ntpClock([await newServer()], { fake, clockboundPath: `${dir}/shm0` });
  // The inherited record would be kept up for over 30 s.
  const startMs = performance.now();
  await eventually(() => expect(clock.source).toBe('ntp'));
  expect(performance.now() - startMs).toBeLessThan(15_000);
  expect(statusesOf(dir)).toEqual([1, 1, 1]);
});

describe.each(['v3,v2,v1', 'v1'])('with %s served', (layouts) => {
  const bounds = (dir) => layouts.split(',').map((layout) => recordOf(dir, layout).status === 1);

  test.each([
    ['a migration', ({ fake }) => fake.migrate()],
    ['a suspend', ({ env }) => suspend(env)],
  ])('%s while it was stopped takes the records back', async (_, disrupt) => {
    const host = await stoppedHost(layouts);
    disrupt(host);
    await host.restart();
    expect(bounds(host.dir)).not.toContain(true);
  });

  test('so does one reply that shows a pause, although it gives no bound', async () => {
    const { dir, server, restart } = await stoppedHost(layouts);
    // A v1 bound includes the system clock's offset, which is months here.
    const offsetNs = 2n * recordOf(dir, 'v1').boundNs + 30n * SEC;
    await server.behave({ silent: true, next: [{ silent: false, offsetNs }] });
    const startMs = performance.now();
    await (await restart()).logs({ status: 'unknown', inherited: false });
    expect(bounds(dir)).not.toContain(true);
    // They have not just expired.
    expect(performance.now() - startMs).toBeLessThan(9000);
  });
});

test.each(['v2', 'v1'])(
  'a record of %s alone stands until the system clock steps',
  async (layout) => {
    const { dir, env, restart } = await stoppedHost(layout);
    const left = recordOf(dir, layout);
    await restart();
    expect(recordOf(dir, layout)).toEqual(left);
    step(env);
    await eventually(() => expect(recordOf(dir, layout).status).toBe(0));
    expect(recordOf(dir, layout).asOfSec).toBeLessThan(left.asOfSec + 10);
  },
);

test('a record with no bound has a time, a period and the widest bound', async () => {
  const { dir, serve } = await newHost({ silent: true });
  await serve(ALL_LAYOUTS).logs({ event: 'start' });
  for (const layout of Object.keys(FILES)) {
    expect(recordOf(dir, layout)).toMatchObject({ status: 0, boundNs: 4_000_000_000n * SEC });
  }
  expect(Math.abs(recordOf(dir).asOfSec - Date.now() / 1000)).toBeLessThan(60);
  expect(recordOf(dir).period).toBeGreaterThan(0n);
});
