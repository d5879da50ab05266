// The thread that holds the metrics endpoint's sockets. It posts its address, waits for the clock's
// thread to be ready, and from then on posts a message whenever it wants a collection.
//
// This reads one request line itself, because node:http has no documented way to stop parsing the
// requests that a client pipelines. With 64 clients that each sent 64 KiB of them, Node 20 took over
// 400 MB and 4 s of CPU, even with `maxRequestsPerSocket`, where this takes 8 MB and 40 ms. Closing
// the socket at the second request still took over 150 MB, and deploy/ limits the daemon to 256 MiB.
import { once } from 'node:events';
import { STATUS_CODES } from 'node:http';
import { createServer, type Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { parentPort, workerData } from 'node:worker_threads';

export interface ListenAddress {
  host: string;
  port: number;
}

export interface Collection {
  statusCode: number;
  text: string;
}

/** However many clients ask, the clock's thread is asked no more often than this. */
const COLLECT_EVERY_MS = 50;
/** Descriptors belong to the whole process, and the clock needs some too. */
const MOST_CONNECTIONS = 64;
/** A connection serves one request, and is dropped after this long whatever it is doing. */
const CONNECTION_MS = 5000;
const LONGEST_REQUEST_BYTES = 16_384;

const clockThread = parentPort!;
let mayCollect: Promise<unknown> = once(clockThread, 'message');
let next: Promise<Collection> | undefined;

/** Requests that wait together share a collection, and none gets one made before it arrived. */
function collection(): Promise<Collection> {
  return (next ??= mayCollect.then(async () => {
    next = undefined;
    const reply = once(clockThread, 'message');
    mayCollect = reply.then(() => sleep(COLLECT_EVERY_MS));
    clockThread.postMessage('collect');
    return (await reply)[0] as Collection;
  }));
}

async function answerTo(request: string): Promise<Collection> {
  if (request.length > LONGEST_REQUEST_BYTES) return { statusCode: 431, text: 'Too long.\n' };
  const [, method, target = ''] = /^(\w+) (\S+) HTTP\/1\.\d\r?\n/.exec(request) ?? [];
  if (method === undefined) return { statusCode: 400, text: 'Use plain HTTP/1.1.\n' };
  if (!/^(http:\/\/[^/]+)?\/metrics\/?(\?|$)/.test(target))
    return { statusCode: 404, text: 'See /metrics.\n' };
  if (method !== 'GET' && method !== 'HEAD') return { statusCode: 405, text: 'Use GET.\n' };
  return collection();
}

async function respond(socket: Socket, request: string): Promise<void> {
  const { statusCode, text } = await answerTo(request);
  const lines = [
    `HTTP/1.1 ${statusCode} ${STATUS_CODES[statusCode]}`,
    'Content-Type: text/plain; version=0.0.4; charset=utf-8',
    `Content-Length: ${Buffer.byteLength(text)}`,
    'Allow: GET, HEAD',
    'Connection: close',
    '',
    request.startsWith('HEAD ') ? '' : text,
  ];
  socket.end(lines.join('\r\n'));
}

function readRequest(socket: Socket): void {
  let [request, isWhole] = ['', false];
  socket.on('data', (bytes) => {
    if (isWhole && socket.bytesRead > LONGEST_REQUEST_BYTES) socket.destroy();
    if (isWhole) return;
    request += bytes.toString('latin1');
    // What starts with no letter, like a TLS handshake, will never become a request.
    isWhole = /^\W|\n\r?\n/.test(request) || request.length > LONGEST_REQUEST_BYTES;
    if (isWhole) void respond(socket, request);
  });
  // A client may close its side as soon as it has asked.
  socket.on('end', () => isWhole || socket.destroy());
}

/** Oldest first. Refusing the newest instead would let idle clients lock a scraper out. */
const connections = new Set<Socket>();

const server = createServer({ allowHalfOpen: true }, (socket) => {
  const [oldest] = connections;
  if (oldest && connections.size >= MOST_CONNECTIONS) {
    connections.delete(oldest);
    oldest.destroy();
  }
  connections.add(socket);
  const deadline = setTimeout(() => socket.destroy(), CONNECTION_MS);
  socket.on('error', () => undefined);
  socket.on('close', () => {
    connections.delete(socket);
    clearTimeout(deadline);
  });
  readRequest(socket);
});

// A failure to listen ends the thread, which is how the other one hears of it.
server.listen(workerData as ListenAddress, () => {
  // A failure to accept, as when descriptors run out, costs only that client.
  server.on('error', () => undefined);
  clockThread.postMessage(server.address());
});
