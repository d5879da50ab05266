'use strict';
// An NTP server on loopback, written independently of the package. It runs in a worker, so that it
// answers while the test's own thread is busy.
const dgram = require('node:dgram');
const { once } = require('node:events');
const { isMainThread, parentPort, Worker, workerData } = require('node:worker_threads');

const NS_PER_SEC = 1_000_000_000n;

/**
 * The truth for these tests. It follows the monotonic clock, which every process shares and which
 * is never stepped, from an hour that is far from any midnight.
 */
const BASE_NS = 1_790_000_000n * NS_PER_SEC;
const trueNs = () => BASE_NS + process.hrtime.bigint();

function putTimestamp(bytes, offset, ns) {
  const since1900 = ((ns + 2_208_988_800n * NS_PER_SEC) << 32n) / NS_PER_SEC;
  bytes.writeBigUInt64BE(BigInt.asUintN(64, since1900), offset);
}

/** How far a clock has come by `atNs`, if it gains `ppm` from `fromNs` to `untilNs`. */
function slewedNs({ ppm = 0, fromNs = 0n, untilNs = 2n ** 63n } = {}, atNs = trueNs()) {
  const spanNs = (atNs < untilNs ? atNs : untilNs) - fromNs;
  return spanNs > 0n ? (spanNs * BigInt(ppm)) / 1_000_000n : 0n;
}

function replyTo(request, how, atNs = trueNs()) {
  const { leap = 0, mode = 4, stratum = 2, kiss, offsetNs = 0n, heldNs = 0n } = how;
  const reply = Buffer.alloc(48);
  reply.set([(leap << 6) | (4 << 3) | mode, kiss ? 0 : stratum, 0, how.precision ?? -20]);
  reply.writeUInt32BE((how.rootDelaySec ?? 0) * 65536, 4);
  reply.writeUInt32BE((how.rootDispersionSec ?? 2 ** -16) * 65536, 8);
  reply.set(Buffer.from(kiss ?? how.referenceId ?? 'TEST'), 12);
  if (!how.wrongOrigin) request.copy(reply, 24, 40, 48);
  const nowNs = atNs + offsetNs + slewedNs(how.slew, atNs);
  putTimestamp(reply, 32, nowNs);
  putTimestamp(reply, 40, nowNs + heldNs);
  return reply.subarray(0, how.length);
}

async function serve({ host, port, how }) {
  const bound = async (at) => {
    const socket = dgram.createSocket(host.includes(':') ? 'udp6' : 'udp4');
    await once(socket.bind(at, host), 'listening');
    return socket;
  };
  const [socket, elsewhere] = [await bound(port), await bound(0)];
  // The kernel then tells everyone else that the port is closed, and yet gives it to nobody.
  if (how.closed) await new Promise((done) => socket.connect(elsewhere.address().port, host, done));
  const after = (ms, action) => (ms ? setTimeout(action, ms) : action());
  const requests = [];
  let latest;
  socket.on('message', (request, client) => {
    requests.push({ port: client.port, bytes: request.toString('hex'), atMs: performance.now() });
    const now = { ...how, ...how.next?.shift() };
    if (now.silent || requests.length % now.answersOneIn > 0) return;
    after(now.inboundMs, () => {
      const reply = replyTo(request, now);
      const replies = now.replays && latest ? [latest, reply] : [reply];
      latest = reply;
      const from = now.fromElsewhere ? elsewhere : socket;
      after(now.outboundMs, () =>
        replies.forEach((each) => from.send(each, client.port, client.address)),
      );
    });
  });
  parentPort.on('message', (next) => {
    how = next ?? how;
    parentPort.postMessage(requests);
  });
  parentPort.postMessage(socket.address().port);
}

/** `how` says how it behaves: see `replyTo` and `serve`. Its `next` lists changes for one reply each. */
async function startNtpServer(how = {}, host = '127.0.0.1', port = 0) {
  const worker = new Worker(__filename, { workerData: { ntp: { host, port, how } } });
  [port] = await once(worker, 'message');
  const ask = async (message) => (worker.postMessage(message), (await once(worker, 'message'))[0]);
  return {
    port,
    name: `${host.includes(':') ? `[${host}]` : host}:${port}`,
    behave: ask,
    requests: () => ask(null),
    close: () => worker.terminate(),
  };
}

if (!isMainThread && workerData?.ntp) serve(workerData.ntp);
module.exports = { replyTo, slewedNs, startNtpServer, trueNs };
