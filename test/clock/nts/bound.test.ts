// The bound from an NTS server, and what cannot move it.
import { newCertificate } from '../../support/certificates';
import { tempFolder } from '../../support/cleanup';
import { newFake, openClock, SEC } from '../../support/clocks';
import { checkedNow, reportOf, serversOf, truthfullyBecomes } from '../../support/ntp';
import { trueNs } from '../../support/ntp-server';
import { COMMAND, eventually, runScript, startNode } from '../../support/processes';
import { TAMPERINGS } from '../../support/tampering';
import { issuer, newNtsServer, ntsClock, untilSeen, variablesFor } from './rig';

const staysTrue = (clock) => () => expect(checkedNow(clock).status).not.toBe('unknown');

async function throughRequests(server, count, meanwhile) {
  const last = (await server.seen()).requests.length + count;
  return untilSeen(server, ({ requests }) => requests.length >= last, meanwhile);
}

test('one handshake lasts through a migration, and each request is sealed and unlike the others', async () => {
  const [server, fake] = [await newNtsServer(), newFake({ profile: 'qemu' })];
  const clock = ntsClock([server], { fake });
  await truthfullyBecomes(clock, 'synchronized');
  fake.migrate();
  await truthfullyBecomes(clock, 'synchronized');

  const { handshakes, requests } = await throughRequests(server, 10, staysTrue(clock));
  expect(handshakes).toBe(1);
  expect(requests.filter(({ authentic }) => !authentic)).toEqual([]);
  expect(new Set(requests.map(({ id }) => id)).size).toBe(requests.length);
  expect(new Set(requests.map(({ cookie }) => cookie)).size).toBe(requests.length);
  expect(reportOf(clock)).toMatchObject({
    authenticated: true,
    servers: [{ server: server.name, authenticated: true }],
  });
});

test('a fresh timestamp is not before its call, although the clock lags', async () => {
  const server = await newNtsServer();
  const clock = ntsClock([server], { ntp: { pollMs: 60_000 } });
  await truthfullyBecomes(clock, 'synchronized');
  await server.behave({ offsetNs: 5n * SEC });
  const calledNs = trueNs() + 5n * SEC;
  expect(await clock.nextTimestamp({ fresh: true })).toBeGreaterThanOrEqual(calledNs);
  expect((await server.seen()).requests.every(({ authentic }) => authentic)).toBe(true);
});

test('no forged, changed, replayed or plain packet moves the bound or stops the polls', async () => {
  const tamperings = Object.keys(TAMPERINGS);
  const server = await newNtsServer({ tamperings });
  const clock = ntsClock([server]);
  await truthfullyBecomes(clock, 'synchronized');
  expect((await throughRequests(server, 6, staysTrue(clock))).handshakes).toBe(1);

  await server.behave({ tamperings, silent: true });
  await throughRequests(server, 3, staysTrue(clock));
  await server.behave({});
  await throughRequests(server, 3, staysTrue(clock));
  await truthfullyBecomes(clock, 'synchronized');
  expect(serversOf(clock)[0]).toMatchObject({ contradictions: 0, pollMs: 100 });
  expect(serversOf(clock)[0].ignored).toBeGreaterThan(5 * tamperings.length);
});

test('no bound comes of such packets alone', async () => {
  const tamperings = Object.keys(TAMPERINGS).filter((name) => name !== 'nak');
  const server = await newNtsServer({ tamperings, silent: true });
  const clock = ntsClock([server]);
  await throughRequests(server, 3, () => expect(clock.now().status).toBe('unknown'));
  expect(serversOf(clock)[0]).toMatchObject({
    stratum: undefined,
    problem: expect.stringMatching(/not authentic/),
  });
});

test('a server that forgets its keys costs no gap', async () => {
  const server = await newNtsServer();
  const clock = ntsClock([server]);
  await truthfullyBecomes(clock, 'synchronized');
  await server.behave({ forgetsKeys: true });
  const renewed = ({ handshakes, requests }) => handshakes === 2 && requests.at(-1).authentic;
  await untilSeen(server, renewed, staysTrue(clock));
  await truthfullyBecomes(clock, 'synchronized');
});

test('new keys come while the event loop is blocked, after the worker that opened the clock has ended', async () => {
  const result = await runScript(
    `const { startNtsServer } = require('./test/support/nts-server');
     const server = await startNtsServer({ tls: JSON.parse(process.env.TLS) });
     process.env.VMCLOCK_NTP = server.name;
     const worker = new Worker(
       \`globalThis.clock = require('vmclock').Clock.open({ source: 'ntp' });
        clock.waitForSync().then(() => require('node:worker_threads').parentPort.postMessage(0));
        setInterval(() => {}, 1000);\`,
       { eval: true },
     );
     await once(worker, 'message');
     const clock = Clock.open({ source: 'ntp' });
     await worker.terminate();
     await server.behave({ forgetsKeys: true });
     const statuses = new Set();
     const blockUntil = (check) => {
       while (!check(clock.diagnostics().sources[0].servers[0])) {
         statuses.add(clock.now().status);
         Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 5);
       }
     };
     blockUntil(({ ignored, ageMs }) => ignored > 1 && ageMs < 200);
     const { handshakes } = await server.seen();
     await server.close();
     return [handshakes, statuses.has('unknown')];`,
    { ...variablesFor({ name: '' }), TLS: JSON.stringify(newCertificate(issuer)) },
  );
  expect(result).toEqual([2, false]);
});

test('serve publishes the bound, and its metrics and status say that it is authenticated', async () => {
  const [env, dir] = [variablesFor(await newNtsServer()), tempFolder()];
  const serve = startNode([COMMAND, 'serve', '--dir', dir, '--listen', '127.0.0.1:0'], env);
  await serve.prints('synchronized');
  const clock = openClock({
    source: 'clockbound',
    path: env.VMCLOCK_PATH,
    clockboundPath: `${dir}/shm1`,
  });
  await truthfullyBecomes(clock, 'synchronized');

  const [url] = await eventually(() => [...serve.output.stdout.match(/http:\S+/)]);
  expect(await (await fetch(url)).text()).toMatch(
    /^vmclock_ntp_authenticated\{server="nts:.*\} 1$/m,
  );
  const { stdout } = await startNode([COMMAND, 'status', '--source', 'ntp'], env).done;
  expect(stdout).toMatch(/authenticated +yes, by NTS/);
});
