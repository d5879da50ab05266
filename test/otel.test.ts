import { once } from 'node:events';
import * as fs from 'node:fs';
import { createServer } from 'node:http';
import { PrometheusExporter } from '@opentelemetry/exporter-prometheus';
import { MeterProvider } from '@opentelemetry/sdk-metrics';
import { registerClockMetrics } from '../lib/otel';
import { closing, defer } from './support/cleanup';
import { newFake, openClock } from './support/clocks';
import { DRIFT, newServer } from './support/ntp';
import { ROOT, startNode } from './support/processes';

async function setUp(options = {}) {
  const exporter = new PrometheusExporter({ preventServerStart: true, withoutScopeInfo: true });
  const provider = new MeterProvider({ readers: [exporter] });
  const server = createServer((request, response) =>
    exporter.getMetricsRequestHandler(request, response),
  );
  await once(server.listen(0, '127.0.0.1'), 'listening');
  defer(() => (server.closeAllConnections(), server.close(), provider.shutdown()));

  const fake = newFake({ maxErrorNs: 2e9 });
  const clock = openClock({ path: fake.path, ...options });
  const metrics = closing(
    registerClockMetrics(provider.getMeter('test'), clock, { attributes: { app: 'a' } }),
  );
  async function scrape() {
    const text = await (await fetch(`http://127.0.0.1:${server.address()['port']}/metrics`)).text();
    const points = [...text.matchAll(/^vmclock_(\w+)\{app="a"(?:,\w+="(.*?)")?\} (.*)$/gm)];
    return Object.fromEntries(
      points.map(([, name, state, value]) => [state ? `${name} ${state}` : name, Number(value)]),
    );
  }
  return { fake, clock, metrics, scrape };
}

test('Prometheus sees the bound, the states and the events', async () => {
  const { fake, clock, scrape } = await setUp();
  expect(await scrape()).toMatchObject({
    error_bound: expect.closeTo(2, 1),
    'status synchronized': 1,
    'status unknown': 0,
    'source vmclock': 1,
    'source system': 0,
    'maintenance cleared': 1,
    sees_migrations: 1,
    'warning no-page': 0,
    disruptions_total: 0,
    restores_total: 0,
  });

  fake.migrate();
  await once(clock, 'disruption');
  fake.restoreSnapshot();
  await once(clock, 'restore');
  fake.setMaintenance('imminent');
  fake.setStatus('unreliable');
  expect(await scrape()).toMatchObject({
    error_bound: 2 ** 63 / 1e9,
    'status synchronized': 0,
    'status unknown': 1,
    'maintenance cleared': 0,
    'maintenance imminent': 1,
    disruptions_total: 2,
    restores_total: 1,
  });
});

test('the warnings are there, each by its code', async () => {
  expect(await (await setUp({ source: 'system' })).scrape()).toMatchObject({
    'warning estimate-may-predate-migration': 1,
    'warning no-page': 0,
  });
});

test('so is each NTP server', async () => {
  const { name } = await newServer({ rootDispersionSec: 0.25 });
  const { clock, scrape } = await setUp({ source: 'ntp', ntp: { servers: [name], ...DRIFT } });
  await clock.waitForSync();
  expect(await scrape()).toMatchObject({
    'source ntp': 1,
    [`ntp_reachable ${name}`]: 1,
    [`ntp_agrees ${name}`]: 1,
    [`ntp_stratum ${name}`]: 2,
    [`ntp_server_error ${name}`]: expect.closeTo(0.25),
    [`ntp_contradictions_total ${name}`]: 0,
  });
});

test('closing the metrics stops the watching, and a closed clock fails no collection', async () => {
  const first = await setUp();
  first.metrics[Symbol.dispose]();
  expect([first.clock.diagnostics().watching, await first.scrape()]).toEqual(['off', {}]);
  const second = await setUp();
  second.clock.close();
  expect(await second.scrape()).toEqual({});
});

test("the manual's sample exports every instrument that a page has", async () => {
  const manual = fs.readFileSync(`${ROOT}/docs/metrics.md`, 'utf8');
  const args = ['--input-type=module', '-e', /^```js\n([^]*?)^```/m.exec(manual)[1]];
  const { stdout } = await startNode(args, { VMCLOCK_PATH: newFake().path }).done;
  expect(stdout.match(/(?<=name: 'vmclock\.)\w+/g).join(' ')).toBe(
    'error_bound system_offset status source maintenance sees_migrations warning disruptions restores',
  );
});

test('refuses its arguments in the wrong order', () => {
  const clock = openClock({ path: newFake().path });
  expect(() => registerClockMetrics(clock as never, {} as never)).toThrow(/meter/);
});
