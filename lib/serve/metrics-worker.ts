// The thread that holds the metrics endpoint's sockets. It posts its address, waits for the clock's
// thread to be ready, and from then on posts a message whenever it wants a collection.
import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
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

const clockThread = parentPort!;
let rested: Promise<unknown> = once(clockThread, 'message');
let next: Promise<Collection> | undefined;

/** Requests that wait together share a collection, and none gets one from before it came. */
function collection(): Promise<Collection> {
  return (next ??= rested.then(async () => {
    next = undefined;
    const reply = once(clockThread, 'message');
    rested = reply.then(() => sleep(COLLECT_EVERY_MS));
    clockThread.postMessage('collect');
    return (await reply)[0] as Collection;
  }));
}

async function answerTo({ method, url = '' }: IncomingMessage): Promise<Collection> {
  if (!/^\/metrics\/?(\?|$)/.test(url)) return { statusCode: 404, text: 'See /metrics.\n' };
  if (method !== 'GET' && method !== 'HEAD') return { statusCode: 405, text: 'Use GET.\n' };
  return collection();
}

function respond(response: ServerResponse, { statusCode, text }: Collection): void {
  response.writeHead(statusCode, {
    'Content-Type': 'text/plain; version=0.0.4; charset=utf-8',
    'Content-Length': Buffer.byteLength(text),
    Allow: 'GET, HEAD',
    Connection: 'close',
  });
  response.end(text);
}

const server = createServer((request, response) => {
  void answerTo(request).then((answer) => respond(response, answer));
});
server.maxRequestsPerSocket = 1;

/** Oldest first. Refusing the newest instead would let idle clients lock a scraper out. */
const connections = new Set<{ destroy(): void }>();
server.on('connection', (socket) => {
  const [oldest] = connections;
  if (oldest && connections.size >= MOST_CONNECTIONS) {
    connections.delete(oldest);
    oldest.destroy();
  }
  connections.add(socket);
  const deadline = setTimeout(() => socket.destroy(), CONNECTION_MS);
  socket.on('close', () => {
    connections.delete(socket);
    clearTimeout(deadline);
  });
});

// A failure to listen ends the thread, which is how the other one hears of it.
server.listen(workerData as ListenAddress, () => {
  // A failure to accept, as when descriptors run out, costs only that client.
  server.on('error', () => undefined);
  clockThread.postMessage(server.address());
});
