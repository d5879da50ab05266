import { once } from 'node:events';
import { connect } from 'node:net';
import { listenAddress } from '../../lib/cli/listen';
import { Observer } from '../../lib/metrics/observer';
import { prometheusText } from '../../lib/metrics/prometheus';
import { serveMetrics } from '../../lib/serve/metrics-endpoint';
import { defer } from '../support/cleanup';
import { newFake, openClock } from '../support/clocks';
import { NO_DAEMON, noTime, startCommand } from '../support/kernel';
import { newServer } from '../support/ntp';

const seriesOf = (text) =>
  Object.fromEntries(
    [...text.matchAll(/^vmclock_(.*) (\S+)$/gm)].map(([, name, value]) => [name, Number(value)]),
  );
const scrape = async (url) => seriesOf(await (await fetch(url)).text());

async function newEndpoint() {
  const fake = newFake();
  const clock = openClock({ path: fake.path });
  const endpoint = await serveMetrics(clock, { host: '127.0.0.1', port: 0 });
  defer(() => endpoint.close());
  return { fake, clock, ...endpoint };
}

async function newClient(url) {
  const socket = connect(Number(new URL(url).port), '127.0.0.1').on('error', () => {});
  defer(() => socket.destroy());
  await once(socket.resume(), 'connect');
  return { socket, closed: new Promise((resolve) => socket.on('close', resolve)) };
}

test('metrics prints once, under the names that Prometheus gives them over OTLP', async () => {
  const { name } = await newServer({ rootDispersionSec: 0.25 });
  const args = ['metrics', '--ntp', name, '--ntp-max-drift', '1000'];
  const { code, stdout } = await startCommand(args, noTime()).done;
  expect([code, stdout]).toEqual([0, expect.stringContaining('vmclock_restores_total counter\n')]);
  expect(seriesOf(stdout).error_bound_seconds).toBeGreaterThan(0.25);
  expect(seriesOf(stdout)).toMatchObject({
    'status{status="synchronized"}': 1,
    system_offset_seconds: expect.any(Number),
    'source{source="ntp"}': 1,
    [`ntp_server_error_seconds{server="${name}"}`]: expect.closeTo(0.25),
    [`ntp_ignored_replies_total{server="${name}"}`]: 0,
  });
});

test('with no bound it exits 0, and gives no offset', async () => {
  const { code, stdout } = await startCommand(['metrics'], { KERNEL_ESTIMATE: NO_DAEMON }).done;
  expect([code, seriesOf(stdout).error_bound_seconds]).toEqual([0, 2 ** 63 / 1e9]);
  expect(stdout).not.toContain('system_offset');
});

test('a label stays text', () => {
  const seen = new Observer(openClock({ path: newFake().path })).observe();
  const sources = [{ servers: [{ server: 'a"\\\n', agrees: true }] }] as never;
  expect(prometheusText({ ...seen, sources })).toContain('agrees{server="a\\"\\\\\\n"} 1\n');
});

test('--listen serves on loopback until a signal, and says when its port is taken', async () => {
  const env = { DEVICE_PAGE: newFake().path };
  const { prints, output, child, done } = startCommand(['metrics', '--listen', '0'], env);
  await prints('/metrics\n');
  const [url, port] = /http:\/\/127\.0\.0\.1:(\d+)\/metrics/.exec(output.stderr);
  expect(await scrape(url)).toMatchObject({ 'status{status="synchronized"}': 1 });
  expect(await startCommand(['metrics', '--listen', port], env).done).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/^vmclock: EADDRINUSE: .*another port\.\n$/),
  });
  await newClient(url);
  child.kill('SIGTERM');
  expect((await done).code).toBe(0);
});

describe('an address', () => {
  const parse = (text) => listenAddress(text, (what) => new Error(what));

  test.each([
    ['9464', '127.0.0.1', 9464],
    [' :0x10\r', '127.0.0.1', 16],
    ['LocalHost:65535', 'LocalHost', 65535],
    ['0.0.0.0:1', '0.0.0.0', 1],
    ['[::1]:1', '::1', 1],
  ])('may be %j', (text, host, port) => expect(parse(text)).toEqual({ host, port }));

  test.each(['localhost', '127.0.0.1', '65536', '-1', '::1:80', '[x]:80', 'http://localhost:80'])(
    'may not be %j',
    (text) => expect(() => parse(text)).toThrow(/HOST:PORT/),
  );
});

describe('the endpoint', () => {
  test('counts events between scrapes, and never answers from the past', async () => {
    const { fake, clock, url } = await newEndpoint();
    expect(await scrape(url)).toMatchObject({ disruptions_total: 0 });
    fake.restoreSnapshot();
    await once(clock, 'restore');
    expect(await scrape(`${url}?x=1`)).toMatchObject({ disruptions_total: 1, restores_total: 1 });
  });

  test('refuses other paths and methods, and outlives its clock', async () => {
    const { clock, url } = await newEndpoint();
    clock.close();
    const responses = [fetch(`${url}x`), fetch(url, { method: 'POST' }), fetch(url)];
    expect((await Promise.all(responses)).map(({ status }) => status)).toEqual([404, 405, 503]);
  });

  test.each([
    ['GET /metrics HTTP/1.0\n\n', /^HTTP\/1.1 200 OK\r\n[^]*\r\n\r\n# HELP/],
    ['HEAD /metrics HTTP/1.1\r\n\r\n', /^HTTP\/1.1 200 OK\r\n[^#]*\r\n\r\n$/],
    ['hello\n\n', /^HTTP\/1.1 400/],
    ['GET /metrics HTTP/1.1\r\n', /^$/],
    [`GET /metrics HTTP/1.1\r\nLong: ${'x'.repeat(16_384)}\r\n\r\n`, /^HTTP\/1.1 431/],
    ['GET http://127.0.0.1/metrics HTTP/1.1\r\n\r\n', /^HTTP\/1.1 200/],
    ['\x16\x03\x01', /^HTTP\/1.1 400/],
  ])('answers raw request %# as it should', async (request, expected) => {
    const { socket, closed } = await newClient((await newEndpoint()).url);
    let response = '';
    socket.on('data', (bytes) => (response += bytes)).end(request);
    await closed;
    expect(response).toMatch(expected);
  });

  test('drops idle clients to let a scraper in', async () => {
    const { url } = await newEndpoint();
    const idle = [];
    for (let i = 0; i < 100; i++) idle.push(await newClient(url));
    expect(await scrape(url)).toMatchObject({ sees_migrations: 1 });
    await Promise.all(idle.slice(0, 36).map(({ closed }) => closed));
  });

  test('does not pass a flood of requests on to the clock', async () => {
    const { clock, url } = await newEndpoint();
    const diagnostics = jest.spyOn(clock, 'diagnostics');
    const clients = await Promise.all(Array.from({ length: 50 }, () => newClient(url)));
    const startMs = performance.now();
    const request = 'GET /metrics HTTP/1.1\r\nHost: localhost\r\n\r\n';
    clients.forEach(({ socket }, i) =>
      socket.write(i % 10 ? request.repeat(20) : '\0junk\r\n\r\n'),
    );
    await Promise.all(clients.map(({ closed }) => closed));
    expect(await scrape(url)).toMatchObject({ sees_migrations: 1 });
    expect(diagnostics.mock.calls.length).toBeLessThan((performance.now() - startMs) / 45 + 2);
  });
});
