// Starts a standalone Next.js server on loopback, and prints its answer to /now.
import { spawn } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';

const env = { ...process.env, HOSTNAME: '127.0.0.1', PORT: '3000' };
const server = spawn(process.execPath, [process.argv[2]], { env, stdio: 'inherit' });
try {
  let response;
  for (let tries = 0; !response && tries < 300; tries++) {
    await sleep(100);
    response = await fetch(`http://${env.HOSTNAME}:${env.PORT}/now`).catch(() => undefined);
  }
  console.log(response ? await response.text() : 'The server did not answer in 30 s.');
} finally {
  server.kill('SIGKILL');
}
