// Puts the state of an NTP server into words.
import type { NativeServerReport } from '../../../addon/clock';
import type { NtpServerReport } from '../../diagnosis';

export const LOOKING_UP =
  'Its name is still being looked up. If that lasts, check DNS or give its address.';

const NOT_NTP = 'Check that this is the address and port of an NTP server.';

/** What happened and the fix, for each `Trouble` in native/core/measure/ntp/packet.h. */
const TROUBLES: ((cause: string) => string | undefined)[] = [
  () => undefined,
  () => LOOKING_UP,
  (cause) =>
    `Its name could not be looked up (${cause}). Check the spelling and DNS, or give its address.`,
  () => 'It is another name for a server in the list, which has only one vote. Remove one of them.',
  (cause) => `It cannot be reached (${cause}). Check the route, the firewall and any sandbox.`,
  () => 'Its port is closed. Start an NTP server there, or correct the address and port.',
  () =>
    "It does not answer. Check the firewall for UDP, and that it allows this host (chrony's `allow`).",
  () =>
    'A reply came from elsewhere than its address and port. Name the address that it answers from.',
  () => `A reply was too short. ${NOT_NTP}`,
  () => 'A reply was replayed or late: it does not echo our latest request. Check the link.',
  () => `A reply was in the wrong mode or version. ${NOT_NTP}`,
  () => 'It says that it is unsynchronized. Give it a source of time, or use another server.',
  () => 'A reply held impossible times. Use another server.',
  () =>
    "It asked us to slow down (kiss-o'-death RATE), so it is polled less often. Raise pollMs, or its rate limit.",
  () =>
    "It refuses this host (kiss-o'-death DENY or RSTR), so it is no longer polled. Allow this host there, and restart.",
];

export function serverReportOf(server: string, native: NativeServerReport): NtpServerReport {
  const { address, reachable, agrees, stratum, roundTripNs, errorNs, ageNs, pollNs } = native;
  return {
    server,
    address,
    reachable,
    agrees,
    stratum,
    roundTripNs,
    errorNs,
    ageMs: ageNs === undefined ? undefined : ageNs / 1e6,
    pollMs: pollNs === 0 ? undefined : pollNs / 1e6,
    contradictions: native.contradictions,
    ignored: native.ignored,
    lastIgnored: TROUBLES[native.lastIgnored]!(''),
    problem: TROUBLES[native.trouble]!(native.cause),
  };
}
