import { writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { newCertificate, newIssuer } from '../../support/certificates';
import { defer, tempPath } from '../../support/cleanup';
import { newFake } from '../../support/clocks';
import { DRIFT, ntpClock } from '../../support/ntp';
import { startNtsServer } from '../../support/nts-server';

export const issuer = newIssuer();

export function caFileOf(content: string | Buffer = issuer.cert) {
  const path = tempPath('issuers.pem');
  writeFileSync(path, content);
  return path;
}

export async function newNtsServer(how = {}, host = undefined, port = undefined) {
  const server = await startNtsServer(
    { ...how, tls: { ...newCertificate(issuer), ...how.tls } },
    host,
    port,
  );
  defer(server.close);
  return server;
}

export const ntsClock = (servers, { ntp = {}, ...rest } = {}) =>
  ntpClock(servers, { ntp: { caFile: caFileOf(), ...ntp }, ...rest });

/** For a child process. */
export const variablesFor = ({ name }) => ({
  VMCLOCK_NTP: name,
  VMCLOCK_NTP_CA_FILE: caFileOf(),
  VMCLOCK_NTP_POLL: '100ms',
  VMCLOCK_NTP_MAX_DRIFT: String(DRIFT.maxDriftPpm),
  VMCLOCK_PATH: newFake({ profile: 'qemu' }).path,
});

/** Gives what the server has seen, once `check` holds for that. */
export async function untilSeen(server, check, meanwhile = () => {}) {
  for (; ; await sleep(5)) {
    meanwhile();
    const seen = await server.seen();
    if (check(seen)) return seen;
  }
}
