// Puts the state of an NTP server into words.
import type { ReferenceReport } from '../../../addon/clock';
import type { NtpServerReport } from '../../diagnosis';
import { RATE_DISPUTED } from '../measured';

export const LOOKING_UP =
  'Its name is still being looked up. If that lasts, check DNS or give its address.';

const NOT_NTP = 'Check that this is the address and port of an NTP server.';
const TRUST = 'set trustOwnClock (VMCLOCK_NTP_TRUST_OWN_CLOCK=1)';
const SHARE = 'run `vmclock serve` so that one process measures for the whole host';

/** What happened and the fix, for each `Trouble` in native/core/measure/ntp/packet.h. */
const MESSAGES = {
  none: undefined,
  lookingUp: LOOKING_UP,
  lookupFailed:
    'Its name could not be looked up (%s). Check the spelling and DNS, or give its address.',
  duplicate:
    'It is another name for a server in the list, which has only one vote. Remove one of them.',
  cannotSend: 'It cannot be reached (%s). Check the route, the firewall and any sandbox.',
  refused: 'Its port is closed. Start an NTP server there, or correct the address and port.',
  silent:
    "It does not answer. Check the firewall for UDP, and that it allows this host (chrony's `allow`).",
  goneSilent:
    'It has stopped answering. Check that it is running and can be reached, and that this host is within its rate limit.',
  dropping: `It answers some requests and drops others, as a rate limit (chrony's \`ratelimit\`) or a lossy link does. Raise pollMs, or ${SHARE}.`,
  late: 'Its replies take over a second, so the bound is wide. Use a nearer server.',
  fromElsewhere:
    'A reply came from elsewhere than its address and port. Name the address that it answers from.',
  short: `A reply was too short. ${NOT_NTP}`,
  replayed: 'A reply was replayed or forged: it does not echo our request. Check the link.',
  wrongMode: `A reply was in the wrong mode or version. ${NOT_NTP}`,
  unsynchronized:
    'It says that it is unsynchronized. Give it a source of time, or use another server.',
  ownClock: `It has no source but its own clock (chrony's \`local\`, or an orphan), so the error that it gives means nothing. Give it a source, or in a closed cluster ${TRUST}.`,
  smoothing: `It is smoothing its time (chrony's \`smoothtime\`), and its error leaves that offset out. Wait, use another server, or ${TRUST} if every host follows it.`,
  impossible: 'A reply held impossible times. Use another server.',
  slowDown: `It asked us to slow down (kiss-o'-death RATE), so it is polled less often. Raise pollMs or its rate limit, or ${SHARE}.`,
  denied:
    "It refuses this host (kiss-o'-death DENY or RSTR), so it is no longer polled. Allow this host there, and restart.",
};

/** The numbers of the bits in a report's `warnings`. */
export enum NtpWarning {
  OwnClock,
  NoDispersion,
}

function describe(error: number, cause = ''): string | undefined {
  return Object.values(MESSAGES)[error]?.replace('%s', () => cause);
}

export function serverReportOf(server: string, native: ReferenceReport): NtpServerReport {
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
    pollMs: address === undefined ? undefined : pollNs / 1e6,
    contradictions: native.contradictions,
    ignored: native.ignored,
    lastIgnored: describe(native.lastIgnored),
    problem:
      describe(native.error, native.cause) ?? (native.disputesRate ? RATE_DISPUTED : undefined),
  };
}

export function hasVote({ problem }: NtpServerReport): boolean {
  return problem !== MESSAGES.duplicate;
}
