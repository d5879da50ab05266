import { defer } from './cleanup';
import { newFake, openClock } from './clocks';
import { startNtpServer, trueNs } from './ntp-server';
import { eventually } from './processes';

export async function newServer(how = {}, host = undefined, port = undefined) {
  const server = await startNtpServer(how, host, port);
  defer(server.close);
  return server;
}

/** A port where nothing listens, and which no other test's server can take. */
export const closedPort = () => newServer({ closed: true });

/** The servers follow the monotonic clock, which this machine's own time daemon may be slewing. */
export const DRIFT = { maxDriftPpm: 1000 };

export function ntpClock(servers, { fake = newFake({ profile: 'qemu' }), ntp = {}, ...rest } = {}) {
  const names = servers.map(({ name }) => name);
  return openClock({
    path: fake.path,
    ntp: { servers: names, pollMs: 100, ...DRIFT, ...ntp },
    ...rest,
  });
}

export const reportOf = (clock) =>
  clock.diagnostics().sources.find(({ source }) => source === 'ntp');
export const serversOf = (clock) => reportOf(clock).servers;

/** Gives a reading, which holds the servers' time if it has a bound. */
export function checkedNow(clock, offsetNs = 0n) {
  const beforeNs = trueNs() + offsetNs;
  const now = clock.now();
  expect(now.latest).toBeGreaterThanOrEqual(beforeNs);
  expect(now.earliest).toBeLessThanOrEqual(trueNs() + offsetNs);
  return now;
}

/** Waits for a status, and fails at any false bound on the way. */
export async function truthfullyBecomes(clock, status, offsetNs = 0n) {
  let lie;
  const now = await eventually(() => {
    let now;
    try {
      now = checkedNow(clock, offsetNs);
    } catch (error) {
      return (lie = error);
    }
    expect(now.status).toBe(status);
    return now;
  });
  if (lie) throw lie;
  return now;
}
