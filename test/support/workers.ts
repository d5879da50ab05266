// Real worker threads, which run the built package.
import { once } from 'node:events';
import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { defer } from './cleanup';
import { ROOT } from './processes';

/**
 * Runs `job(sync, data, ready)` in a worker; it must use nothing from around it. `ready` resolves
 * when the job calls its third argument.
 */
export function startWorker(job, data = {}) {
  const source = `
    const { parentPort, workerData } = require('node:worker_threads');
    const sync = require(${JSON.stringify(join(ROOT, 'dist/sync'))});
    Promise.resolve((${job})(sync, workerData, () => parentPort.postMessage('ready')))
      .then((result) => parentPort.postMessage({ result }));`;
  const worker = new Worker(source, { eval: true, workerData: data });
  defer(() => worker.terminate());
  const result = new Promise((resolve, reject) => {
    worker.on('message', (message) => message !== 'ready' && resolve(message.result));
    worker.on('error', reject);
  });
  return { worker, result, ready: once(worker, 'message') };
}

export const runWorker = (job, data = {}) => startWorker(job, data).result;

export const sharedInts = (length = 1) => new Int32Array(new SharedArrayBuffer(4 * length));
