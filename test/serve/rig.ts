// `vmclock serve` in a child process, on a folder of its own.
import * as fs from 'node:fs';
import { join } from 'node:path';
import { defer, tempFolder } from '../support/cleanup';
import { newDaemon, newFake, openClock, SEC } from '../support/clocks';
import { DRIFT, newServer } from '../support/ntp';
import { COMMAND, eventually, startNode } from '../support/processes';

export const ALL_LAYOUTS = ['--layouts', 'v3,v2,v1'];
export const FILES = { v3: 'shm1', v2: 'shm0', v1: 'shm' };

export const ntpFlags = ({ name }) =>
  `--ntp ${name} --ntp-poll 100ms --ntp-max-drift ${DRIFT.maxDriftPpm}`.split(' ');

export function startServe(args, env = {}) {
  const run = startNode([COMMAND, 'serve', '--json', ...args], env);
  const events = (name = undefined) =>
    run.output.stdout
      .split('\n')
      .slice(0, -1)
      .map((line) => JSON.parse(line))
      .filter(({ event }) => name === undefined || event === name);
  /** Fails at once, and with its words, if the command ends first. */
  async function logs(event) {
    const wanted = expect.objectContaining(event);
    await eventually(() => run.child.exitCode ?? expect(events()).toContainEqual(wanted));
    expect([...events(), run.output.stderr]).toContainEqual(wanted);
  }
  const stop = (signal) => (run.child.kill(signal), run.done);
  return { ...run, events, logs, stop, bounded: () => logs({ status: 'synchronized' }) };
}

/** A page with no time, an NTP server, and a folder that is still to be made. */
export async function newHost(how = {}, fake = newFake({ profile: 'qemu' })) {
  const server = await newServer(how);
  const dir = join(tempFolder(), 'run/clockbound');
  const flags = ['--dir', dir, '--path', fake.path, ...ntpFlags(server)];
  return {
    fake,
    server,
    dir,
    serve: (more = [], env = {}) => startServe([...flags, ...more], env),
    reader: (layout = 'v3') => readerOf(dir, fake, layout),
  };
}

export const readerOf = (dir, { path }, layout = 'v3') =>
  openClock({ source: 'clockbound', path, clockboundPath: join(dir, FILES[layout]) });

/** The fields of a layout's file, as of a moment when it is not being written. */
export function recordOf(dir, layout = 'v3') {
  const path = join(dir, FILES[layout]);
  let bytes = fs.readFileSync(path);
  for (let again; !(again = fs.readFileSync(path)).equals(bytes);) bytes = again;
  const claim = layout === 'v3' ? 72 : 48;
  return {
    size: bytes.length,
    generation: bytes.readUInt16LE(14),
    asOfSec: Number(bytes.readBigInt64LE(layout === 'v3' ? 24 : 16)),
    period: layout === 'v3' ? bytes.readBigUInt64LE(56) : undefined,
    boundNs: bytes.readBigInt64LE(claim),
    status: bytes.readInt32LE(layout === 'v1' ? 64 : claim + 20),
    support: bytes[claim + 24],
  };
}

export const statusesOf = (dir) => Object.keys(FILES).map((layout) => recordOf(dir, layout).status);

export function patch(path, offset, bytes) {
  const fd = fs.openSync(path, 'r+');
  fs.writeSync(fd, Buffer.from(bytes), 0, bytes.length, offset);
  fs.closeSync(fd);
}

/** A segment that AWS's daemon last wrote `quietSec` ago. */
export function leftByAws(layout, path, quietSec) {
  const daemon = newDaemon(layout, path);
  daemon.publish({ asOfNs: daemon.time.asOfNs - BigInt(quietSec) * SEC });
  // Its writes through a mapping leave the file's own time as it was.
  fs.utimesSync(path, 0, 0);
  return daemon;
}

/** Plays a daemon that takes no lock. */
export function keepWriting(path) {
  let generation = 100;
  const timer = setInterval(() => patch(path, 14, [(generation = (generation + 2) % 256), 1]), 20);
  defer(() => clearInterval(timer));
}
