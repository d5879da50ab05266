// Serves a clock's metrics over HTTP. The sockets live on a thread of their own (./metrics-worker),
// so that nothing a client does can take time from the thread that has the clock.
import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import type { Clock } from '../clock/clock';
import { ShmError } from '../errors';
import { Observer } from '../metrics/observer';
import { prometheusText } from '../metrics/prometheus';
import type { Collection, ListenAddress } from './metrics-worker';

export type { ListenAddress };

export interface MetricsEndpoint {
  /** With the port that was chosen, if 0 was asked for. */
  url: string;
  /** Drops every client. The clock stays open. */
  close(): Promise<void>;
}

/** lib/ and dist/ both keep this code two folders below the root. */
const WORKER = join(__dirname, '../../dist/serve/metrics-worker.js');

const DEFAULT_FIX = 'Give --listen an address that this host has, such as 127.0.0.1.';
const FIXES: Partial<Record<string, string>> = {
  EADDRINUSE: 'Another program has that port. Stop it, or give --listen another port.',
  EACCES: 'A port below 1024 needs privileges. Give --listen a higher one.',
};

/** Resolves once it is listening, and keeps the process alive until it is closed. */
export async function serveMetrics(clock: Clock, address: ListenAddress): Promise<MetricsEndpoint> {
  const worker = new Worker(WORKER, { workerData: address });
  const [bound] = (await once(worker, 'message').catch((error: unknown) => {
    throw listenError(error as NodeJS.ErrnoException, address);
  })) as [AddressInfo];

  const observer = new Observer(clock);
  worker.on('message', () => worker.postMessage(collect(observer)));
  // A daemon's clock matters more than its metrics, and the scraper will notice.
  worker.on('error', (error) =>
    process.emitWarning(`the metrics endpoint has stopped: ${error.message}`),
  );
  worker.postMessage('ready');
  return {
    url: `http://${formatAddress({ host: bound.address, port: bound.port })}/metrics`,
    async close() {
      observer.close();
      await worker.terminate();
    },
  };
}

/** A failure is reported to the scraper as a 503, so that it cannot end the daemon. */
function collect(observer: Observer): Collection {
  try {
    return { statusCode: 200, text: prometheusText(observer.observe()) };
  } catch (error) {
    return { statusCode: 503, text: `${(error as Error).message}\n` };
  }
}

function formatAddress({ host, port }: ListenAddress): string {
  return `${host.includes(':') ? `[${host}]` : host}:${port}`;
}

function listenError(error: NodeJS.ErrnoException, address: ListenAddress): Error {
  const { code = '', syscall } = error;
  if (!syscall) return error;
  const message = `cannot listen on ${formatAddress(address)}. ${FIXES[code] ?? DEFAULT_FIX}`;
  return new ShmError('Syscall', message, { code, syscall });
}
