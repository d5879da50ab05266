// Key exchanges that fail: each gets a reason, and none holds anything up. Those that take
// 10 s are in test/ntp.
import { X509Certificate } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { newCertificate, newIssuer } from '../../support/certificates';
import { defer, tempFolder } from '../../support/cleanup';
import { ntpClock, reportOf, truthfullyBecomes } from '../../support/ntp';
import { eventually, resultOf, runScript, startScript } from '../../support/processes';
import { caFileOf, issuer, newNtsServer, ntsClock, untilSeen, variablesFor } from './rig';

const says = (clock, reason) => eventually(() => expect(reportOf(clock).reason).toMatch(reason));

async function newTcpServer(onConnection) {
  const server = createServer((socket) => onConnection(socket.on('error', () => {}).resume()));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  defer(() => void server.close());
  return { name: `nts://127.0.0.1:${server.address().port}` };
}

test('each failure gets its reason, and no packet is sent', async () => {
  const expired = [-2, -1];
  const cases = [
    [{ tls: newCertificate(newIssuer()) }, /issuer that is not trusted.*VMCLOCK_NTP_CA_FILE/],
    [{ tls: newCertificate(issuer, ['other.test']) }, /for another name/],
    [{ tls: newCertificate(issuer, undefined, expired) }, /system clock \(.*expired/],
    [{ tls: newCertificate(issuer, undefined, [1, 2]) }, /system clock \(.*not yet valid/],
    [{ tls: newCertificate(newIssuer(), undefined, expired) }, /not trusted/],
    [{ tls: { ALPNProtocols: undefined } }, /TLS but not NTS/],
    [{ tls: { ALPNProtocols: ['h2'] } }, /does not speak TLS 1.3 for NTS/],
    [{ tls: { maxVersion: 'TLSv1.2' } }, /does not speak TLS 1.3/],
    [{ exchange: 'hangs up' }, /closed the connection/],
    [{ exchange: 'goes on' }, /over 64 KiB/],
    [{ records: [[0x8002, [0, 1]]] }, /refused to give keys \(error 1\)/],
    [{ records: [[0x8003, [0, 7]]] }, /refused to give keys \(warning 7\)/],
    [{ without: [0] }, /closed the connection/],
    [{ without: [1] }, /names no protocol/],
    [{ without: [5] }, /no cookie/],
    [{ without: [1], records: [[0x8001, []]] }, /does not offer NTPv4/],
    [{ without: [4], records: [[4, [0, 30]]] }, /other than AES-SIV-CMAC-256/],
    [{ records: [[7, [0, 1]]] }, /record 7 comes twice/],
    [{ records: [[0x8063, []]] }, /critical record 99/],
    [{ records: [[6, 'a b']] }, /is not a host/],
  ];
  for (const [how, reason] of cases) {
    const server = await newNtsServer(how);
    const clock = ntsClock([server]);
    await says(clock, reason);
    expect([clock.now().status, (await server.seen()).requests]).toEqual(['unknown', []]);
  }
});

test("TLS's own bytes count towards the 256 KiB", async () => {
  const dripping = (bytes) => newNtsServer({ dripMs: 0, records: [[99, Buffer.alloc(bytes)]] });
  // With the other records and the handshake, these come to about 245 KiB and 267 KiB.
  await truthfullyBecomes(ntsClock([await dripping(10_000)]), 'synchronized');
  await says(ntsClock([await dripping(11_000)]), /over 256 KiB/);
});

test('a closed port and another protocol get their reasons', async () => {
  const web = await newTcpServer((socket) => socket.end('HTTP/1.1 400 Bad Request\r\n\r\n'));
  await says(ntsClock([web]), /does not speak TLS/);
  const gone = await newNtsServer({}, '127.0.0.9');
  await gone.close();
  await says(ntsClock([gone]), /is closed/);
});

test('a stalled handshake holds up neither close() nor the exit', async () => {
  let closed;
  const clock = ntsClock([await newTcpServer((socket) => (closed = once(socket, 'close')))]);
  await eventually(() => expect(closed).toBeDefined());
  expect(reportOf(clock).reason).toMatch(/still under way/);
  clock.close();
  await closed;

  const problem = await runScript(
    `const clock = Clock.open({ source: 'ntp' });
     await sleep(100);
     const { writeSync } = require('node:fs');
     process.on('exit', () => writeSync(1, JSON.stringify(clock.diagnostics().sources[0].reason)));`,
    variablesFor(await newNtsServer({ exchange: 'stalls' })),
  );
  expect(problem).toMatch(/still under way/);
});

test('a response that keeps coming does not hold up the exit', async () => {
  const server = await newNtsServer({ dripMs: 50 });
  const running = startScript(
    `const clock = Clock.open({ source: 'ntp' });
     await once(process.stdin.resume(), 'end');
     const { writeSync } = require('node:fs');
     process.on('exit', () => writeSync(1, JSON.stringify(clock.diagnostics().sources[0].reason)));`,
    variablesFor(server),
  );
  await untilSeen(server, ({ handshakes }) => handshakes > 0);
  running.child.stdin.end();
  expect(await resultOf(running)).toMatch(/still under way/);
});

test('a process can exit at any moment of a handshake', async () => {
  const env = variablesFor(await newNtsServer());
  for (const delayMs of [0, 2, 5, 12]) {
    await runScript(
      `for (let port = 1; port <= 8; port++)
         Clock.open({ source: 'ntp', ntp: { servers: [process.env.VMCLOCK_NTP + ' port ' + port] } });
       await sleep(${delayMs});
       setImmediate(process.exit);`,
      env,
    );
  }
});

test("without caFile, the runtime's issuers are trusted and no others", async () => {
  const server = await newNtsServer();
  await says(ntpClock([server]), /not trusted/);
  const status = await runScript(
    `return (await Clock.open({ source: 'ntp' }).waitForSync()).status`,
    {
      ...variablesFor(server),
      VMCLOCK_NTP_CA_FILE: '',
      NODE_EXTRA_CA_CERTS: caFileOf(),
    },
  );
  expect(status).toBe('synchronized');
});

test('caFile may be a bundle with a BOM and CRLF, or DER', async () => {
  const server = await newNtsServer();
  const bundle = `\ufeff${newIssuer().cert}# ours\n${issuer.cert}`.replaceAll('\n', '\r\n');
  for (const content of [bundle, new X509Certificate(issuer.cert).raw])
    await truthfullyBecomes(
      ntsClock([server], { ntp: { caFile: caFileOf(content) } }),
      'synchronized',
    );
});

test.each([
  ['missing', () => `${caFileOf()}.missing`, /ENOENT.*cannot be read/],
  ['a folder', tempFolder, /regular file/],
  ['too large', () => caFileOf(Buffer.alloc(2 ** 22 + 1)), /4 MiB/],
  ['a key', () => caFileOf(issuer.key), /no certificate/],
  ['cut short', () => caFileOf(issuer.cert + issuer.cert.slice(0, 99)), /damaged/],
])('a caFile that is %s is refused', async (_, caFile, message) => {
  const server = await newNtsServer();
  expect(() => ntsClock([server], { ntp: { caFile: caFile() } })).toThrow(message);
});

test('on a runtime without OpenSSL, an NTS server gives ENOTSUP and points to serve', async () => {
  const error = await runScript(
    `require('./dist/addon').addon().canUseNts = () => false;
     try { Clock.open(); } catch ({ code, message }) { return { code, message }; }`,
    variablesFor(await newNtsServer()),
  );
  expect(error).toEqual({ code: 'ENOTSUP', message: expect.stringContaining('vmclock serve') });
});
