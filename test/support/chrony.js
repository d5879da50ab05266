'use strict';
// A real chronyd on loopback. With -x it never touches this machine's clock.
const { execFileSync, spawn } = require('node:child_process');
const dgram = require('node:dgram');
const { once } = require('node:events');
const fs = require('node:fs');
const os = require('node:os');
const { setTimeout: sleep } = require('node:timers/promises');
const { newCertificate, newIssuer } = require('./certificates');
const { unpack } = require('./debian');

/** Below the ports that Linux hands out, or a client could be given it before chronyd has started. */
let nextPort = 10_000 + (process.pid % 1000) * 20;

async function freePort() {
  const [socket, port] = [dgram.createSocket('udp4'), nextPort++];
  try {
    await once(socket.bind(port, '127.0.0.1'), 'listening');
    return port;
  } catch (error) {
    if (error.code !== 'EADDRINUSE') throw error;
    return freePort();
  } finally {
    socket.close();
  }
}

/** Gives a way to run chronyc on it, and one to stop it. */
async function startChrony(...directives) {
  const { command } = unpack('chrony');
  const folder = fs.mkdtempSync(`${os.tmpdir()}/vmclock-chrony-`);
  const socket = `${folder}/chronyd.sock`;
  const own = [`bindcmdaddress ${socket}`, 'cmdport 0', `pidfile ${folder}/pid`];
  const [loader, ...args] = command('/usr/sbin/chronyd');
  const flags = ['-x', '-d', '-U', '-u', os.userInfo().username];
  const daemon = spawn(loader, [...args, ...flags, ...own, ...directives], { stdio: 'ignore' });
  const stop = () => {
    process.off('exit', stop);
    daemon.kill('SIGKILL');
    fs.rmSync(folder, { recursive: true, force: true });
  };
  process.on('exit', stop);

  for (let tries = 0; !fs.existsSync(socket); tries++) {
    if (tries === 600 || daemon.exitCode !== null) throw new Error('chronyd did not start');
    await sleep(50);
  }
  const [, ...client] = command('/usr/bin/chronyc');
  const chronyc = (...words) =>
    execFileSync(loader, [...client, '-n', '-h', socket, ...words], { encoding: 'utf8' });
  return { chronyc, stop };
}

/** One that serves. By default it gives this machine's clock as the truth. */
async function startChronyServer(directives = ['local stratum 1'], port = undefined) {
  port ??= await freePort();
  const chrony = await startChrony(
    `port ${port}`,
    'bindaddress 127.0.0.1',
    'allow 127.0.0.1',
    ...directives,
  );
  return { ...chrony, port, name: `127.0.0.1:${port}` };
}

let credentials;

/** The files of one certificate for loopback, which last as long as this process. */
function writeCredentials() {
  const folder = fs.mkdtempSync(`${os.tmpdir()}/vmclock-nts-`);
  process.on('exit', () => fs.rmSync(folder, { recursive: true, force: true }));
  const issuer = newIssuer();
  const { key, cert } = newCertificate(issuer);
  for (const [name, pem] of Object.entries({ key, cert, issuer: issuer.cert }))
    fs.writeFileSync(`${folder}/${name}`, pem);
  return folder;
}

/** Its key exchange is on the TCP port of the same number. It forgets its keys when it stops. */
async function startChronyNtsServer(directives = [], port = undefined) {
  credentials ??= writeCredentials();
  port ??= await freePort();
  const nts = [
    `ntsport ${port}`,
    `ntsserverkey ${credentials}/key`,
    `ntsservercert ${credentials}/cert`,
  ];
  const own = ['local stratum 1', 'allow 127.0.0.0/8', 'ntsprocesses 0', ...nts];
  const server = await startChronyServer([...own, ...directives], port);
  return { ...server, ntsName: `nts://${server.name}`, caFile: `${credentials}/issuer` };
}

/** What the docs tell users to run after a migration, as the words that follow `chronyc`. */
function documentedSteps() {
  const page = fs.readFileSync(`${__dirname}/../../docs/migrations.md`, 'utf8');
  return [...page.matchAll(/^chronyc ([^#\n]+)/gm)].map(([, words]) => words.trim());
}

/** Root delay / 2 + root dispersion + correction, which is ClockBound 2's bound. */
function chronysErrorUs({ chronyc }) {
  const fields = chronyc('-c', 'tracking').split(',').map(Number);
  return (fields[10] / 2 + fields[11] + Math.abs(fields[4])) * 1e6;
}

module.exports = {
  chronysErrorUs,
  documentedSteps,
  startChrony,
  startChronyNtsServer,
  startChronyServer,
};
