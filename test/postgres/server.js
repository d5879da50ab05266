'use strict';
// A real PostgreSQL from Debian's packages, on a socket in a folder of its own.
const { execFileSync, spawn } = require('node:child_process');
const { once } = require('node:events');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { setTimeout: sleep } = require('node:timers/promises');
const pg = require('pg');
const { unpack } = require('../support/debian');

const VERSION = 17;
const BIN = `usr/lib/postgresql/${VERSION}/bin`;
const LIBRARIES = 'usr/lib/x86_64-linux-gnu';
const UNUSED = /\/(bitcode|gconv|man|perl[^/]*|libLLVM[^/]*|libz3[^/]*)$/;

/** PostgreSQL refuses to run as root. */
const USER = process.getuid() === 0 ? { uid: 65534, gid: 65534 } : {};

/** A copy, since its user may be unable to reach the checkout. */
function install(folder) {
  const { root } = unpack(`postgresql-${VERSION}`);
  for (const part of ['usr/lib/postgresql', 'usr/share/postgresql', LIBRARIES]) {
    const options = { recursive: true, verbatimSymlinks: true, filter: (at) => !UNUSED.test(at) };
    fs.cpSync(path.join(root, part), path.join(folder, part), options);
  }
  // Each runs on its own C library, also when initdb starts the server, and finds its files by argv[0].
  for (const name of ['initdb', 'postgres']) {
    const program = path.join(folder, BIN, name);
    const libraries = path.join(folder, LIBRARIES);
    fs.renameSync(program, `${program}.elf`);
    const loader = `"${libraries}/ld-linux-x86-64.so.2" --library-path "${libraries}"`;
    fs.writeFileSync(program, `#!/bin/sh\nexec ${loader} --argv0 "$0" "$0.elf" "$@"\n`);
  }
  execFileSync('chmod', ['-R', 'a+rx', folder]);
}

/** `settings` are such as 'fsync=off'. Gives the URL of each database, and a way to stop. */
async function startPostgres(databases, settings = []) {
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'vmclock-pg-'));
  const data = path.join(folder, 'data');
  let server;
  const cleanUp = () => {
    server?.kill('SIGQUIT');
    fs.rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
  };
  process.on('exit', cleanUp);
  for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => process.exit(1));

  install(folder);
  fs.mkdirSync(data, { mode: 0o700 });
  if (USER.uid) fs.chownSync(data, USER.uid, USER.gid);
  const options = { ...USER, cwd: folder, env: { PATH: process.env.PATH } };
  const initdb = ['-D', data, '-U', 'postgres', '-A', 'trust', '-E', 'UTF8', '--locale=C', '-N'];
  execFileSync(path.join(folder, BIN, 'initdb'), initdb, { ...options, stdio: 'pipe' });

  const own = ['listen_addresses=', `unix_socket_directories=${data}`, 'jit=off'];
  const flags = ['-D', data, ...[...own, ...settings].flatMap((setting) => ['-c', setting])];
  server = spawn(path.join(folder, BIN, 'postgres'), flags, options);
  let log = '';
  server.stderr.on('data', (text) => (log += text));
  const exited = once(server, 'exit');

  const urlOf = (name) => `postgres://postgres@${encodeURIComponent(data)}:5432/${name}`;
  for (let tries = 0; !log.includes('ready to accept connections'); tries++) {
    if (tries === 1200 || server.exitCode !== null) throw new Error(`postgres failed:\n${log}`);
    await sleep(50);
  }
  const admin = new pg.Client(urlOf('postgres'));
  await admin.connect();
  for (const name of databases) await admin.query(`CREATE DATABASE ${name}`);
  await admin.end();
  return { urls: databases.map(urlOf), stop: () => (server.kill('SIGTERM'), exited) };
}

module.exports = { startPostgres };
