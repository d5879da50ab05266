'use strict';
// An NTS server on loopback, written independently of the package and with another library's
// AES-SIV. It runs in a worker, so that it answers while the test's own thread is busy.
const { randomBytes } = require('node:crypto');
const dgram = require('node:dgram');
const { once } = require('node:events');
const { setTimeout: sleep } = require('node:timers/promises');
const tls = require('node:tls');
const { isMainThread, parentPort, Worker, workerData } = require('node:worker_threads');
const { replyTo } = require('./ntp-server');
const { TAMPERINGS, uniqueIdFieldOf } = require('./tampering');

const [UNIQUE_ID, COOKIE, PLACEHOLDER, AUTHENTICATOR] = [0x0104, 0x0204, 0x0304, 0x0404];
const UNKNOWN = 0x7777;

const u16 = (...values) => Buffer.from(values.flatMap((value) => [value >> 8, value & 255]));
const record = (type, body = []) => Buffer.concat([u16(type, body.length), Buffer.from(body)]);
const field = (type, body) => Buffer.concat([u16(type, body.length + 4), body]);

function fieldsOf(packet) {
  const fields = [];
  for (let at = 48; at < packet.length; at += packet.readUInt16BE(at + 2)) {
    const body = packet.subarray(at + 4, at + packet.readUInt16BE(at + 2));
    fields.push({ type: packet.readUInt16BE(at), at, body });
  }
  return fields;
}

/** Sends each byte in a TLS record of its own, which takes 23 bytes. */
async function drip(socket, bytes, gapMs) {
  for (let at = 0; at < bytes.length && socket.writable; at++) {
    await new Promise((done) => socket.write(bytes.subarray(at, at + 1), done));
    if (gapMs > 0) await sleep(gapMs);
  }
  socket.end();
}

async function serve({ host, port, how }) {
  const { aessiv } = await import('@noble/ciphers/aes.js');
  const seen = { handshakes: 0, keyRequests: [], requests: [], secrets: [] };
  const keysByCookie = new Map();
  function newCookie(keys) {
    const cookie = randomBytes(100);
    keysByCookie.set(cookie.toString('hex'), keys);
    seen.secrets.push(cookie.toString('hex'));
    return cookie;
  }

  /** Undefined unless the request is authentic. */
  function keysOf(request, fields, cookie) {
    try {
      const { at, body } = fields.find(({ type }) => type === AUTHENTICATOR);
      const keys = keysByCookie.get(cookie);
      aessiv(keys[0], request.subarray(0, at), body.subarray(4, 20)).decrypt(body.subarray(20));
      return keys;
    } catch {
      return undefined;
    }
  }

  function sealedReply(request, fields, keys, how) {
    const asked = fields.filter(({ type }) => type === COOKIE || type === PLACEHOLDER);
    const cookies = Buffer.concat(asked.map(() => field(COOKIE, newCookie(keys))));
    // An `ornate` reply has all that the RFC allows and that a client must read past.
    const extra = (type) => (how.ornate ? field(type, randomBytes(100)) : Buffer.alloc(0));
    const head = Buffer.concat([replyTo(request, how), extra(COOKIE), uniqueIdFieldOf(request)]);
    const [nonce, padding] = how.ornate ? [randomBytes(13), 3] : [randomBytes(16), 0];
    const sealed = aessiv(keys[1], head, nonce).encrypt(Buffer.concat([extra(UNKNOWN), cookies]));
    const parts = [u16(nonce.length, sealed.length), nonce, Buffer.alloc(padding), sealed];
    const body = Buffer.concat([...parts, Buffer.alloc(4 * padding)]);
    return Buffer.concat([head, field(AUTHENTICATOR, body), extra(COOKIE), extra(UNIQUE_ID)]);
  }

  let earlier;
  function answer(request, send, how) {
    const fields = fieldsOf(request);
    const cookie = fields.find(({ type }) => type === COOKIE)?.body.toString('hex');
    const keys = keysOf(request, fields, cookie);
    const id = uniqueIdFieldOf(request).toString('hex');
    const layout = fields.map(({ type, body }) => `${type.toString(16)}:${body.length}`).join(' ');
    const header = request.toString('hex', 0, 48);
    const authentic = keys !== undefined;
    seen.requests.push({ id, cookie, authentic, header, layout, bytes: request.length });
    if (!keys) return send(TAMPERINGS.nak(request));
    const reply = sealedReply(request, fields, keys, how);
    for (const name of how.tamperings ?? []) send(TAMPERINGS[name](request, reply, earlier));
    if (how.silent) return;
    send((earlier = reply));
  }

  async function listenForNtp(differences) {
    const udp = dgram.createSocket(host.includes(':') ? 'udp6' : 'udp4');
    await once(udp.bind(0, host), 'listening');
    udp.on('message', (request, client) => {
      const send = (packet) => udp.send(packet, client.port, client.address);
      answer(request, send, { ...how, ...differences });
    });
    return udp.address().port;
  }

  // Each name in `byName` is sent to an NTP server of its own.
  const ntpPort = await listenForNtp({});
  const ntpPortsByName = new Map();
  for (const [name, differences] of Object.entries(how.byName ?? {}))
    ntpPortsByName.set(name, await listenForNtp(differences));

  function exchangeKeys(socket, request) {
    seen.handshakes++;
    seen.keyRequests.push(request.toString('hex'));
    if (how.exchange === 'stalls') return;
    if (how.exchange === 'hangs up') return socket.end();
    if (how.exchange === 'goes on') return socket.write(Buffer.alloc(1 << 20, record(99, 'junk')));
    const keys = [0, 1].map((direction) =>
      socket.exportKeyingMaterial(
        32,
        'EXPORTER-network-time-security',
        Buffer.from([0, 0, 0, 15, direction]),
      ),
    );
    seen.secrets.push(...keys.map((key) => key.toString('hex')));
    const records = [
      ...(how.records ?? []),
      [0x8001, u16(0)],
      [0x8004, u16(15)],
      [0x8007, u16(ntpPortsByName.get(socket.servername) ?? ntpPort)],
      ...Array.from({ length: 8 }, () => [5, newCookie(keys)]),
      [0x8000],
    ].filter((each, i) => i < how.records?.length || !how.without?.includes(each[0] & 0x7fff));
    const response = Buffer.concat(records.map((each) => record(...each)));
    if (how.dripMs === undefined) socket.end(response);
    else drip(socket, response, how.dripMs);
  }

  const tcp = tls.createServer({ ALPNProtocols: ['ntske/1'], ...how.tls }, (socket) =>
    socket.on('error', () => {}).once('data', (request) => exchangeKeys(socket, request)),
  );
  await once(tcp.listen(port, host), 'listening');
  parentPort.on('message', (next) => {
    if (next?.forgetsKeys) keysByCookie.clear();
    how = next ?? how;
    parentPort.postMessage(seen);
  });
  parentPort.postMessage(tcp.address().port);
}

/** `how` is as for `replyTo`, with more in `serve`. Its `tls` must have a `key` and a `cert`. */
async function startNtsServer(how, host = '127.0.0.1', port = 0) {
  const worker = new Worker(__filename, { workerData: { nts: { host, port, how } } });
  [port] = await once(worker, 'message');
  const ask = async (message) => (worker.postMessage(message), (await once(worker, 'message'))[0]);
  return {
    port,
    name: `nts://${host}:${port}`,
    behave: ask,
    seen: () => ask(null),
    close: () => worker.terminate(),
  };
}

if (!isMainThread && workerData?.nts) serve(workerData.nts);
module.exports = { startNtsServer };
