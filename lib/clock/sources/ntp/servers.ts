// Puts the state of an NTP server into words.
import type { ReferenceReport } from '../../../addon/clock';
import { CODES, type NtpServerReport } from '../../diagnosis';
import { isStarting, RATE_DISPUTED } from '../measured';
import { NTS_MESSAGES } from './nts-errors';

const NOT_NTP = 'Check that this is the address and port of an NTP server.';
const TRUST = 'set trustOwnClock (VMCLOCK_NTP_TRUST_OWN_CLOCK=1)';
const SHARE = 'run `vmclock serve` so that one process measures for the whole host';

/** What happened and the fix, for each `NtpError` in native/core/measure/ntp/packet.h. */
const MESSAGES = {
  None: undefined,
  LookingUp: 'Its name is still being looked up. If that lasts, check DNS or give its address.',
  LookupFailed:
    'Its name could not be looked up (%s). Check the spelling and DNS, or give its address.',
  ExchangingKeys:
    'Its NTS key exchange is still under way. If that lasts, check DNS and that its TCP port, usually 4460, is open.',
  Duplicate:
    'It is another name for a server in the list, which has only one vote. Remove one of them.',
  CannotSend: 'It cannot be reached (%s). Check the route, the firewall and any sandbox.',
  Refused: 'Its port is closed. Start an NTP server there, or correct the address and port.',
  Silent:
    "It does not answer. Check the firewall for UDP, and that it allows this host (chrony's `allow`).",
  GoneSilent:
    'It has stopped answering. Check that it is running and can be reached, and that this host is within its rate limit.',
  Dropping: `It answers some requests and drops others, as a rate limit (chrony's \`ratelimit\`) or a lossy link does. Raise pollMs, or ${SHARE}.`,
  Late: 'Its replies take over a second, so the bound is wide. Use a nearer server.',
  FromElsewhere:
    'A reply came from elsewhere than its address and port. Name the address that it answers from.',
  Short: `A reply was too short. ${NOT_NTP}`,
  Replayed: 'A reply was replayed or forged: it does not echo our request. Check the link.',
  Unauthentic: 'A reply was not authentic: it was forged, or changed on the way. Check the link.',
  KeysRejected:
    'A reply says that it no longer accepts our NTS keys, as after a restart. New ones are fetched if that lasts.',
  WrongMode: `A reply was in the wrong mode or version. ${NOT_NTP}`,
  Unsynchronized:
    'It says that it is unsynchronized. Give it a source of time, or use another server.',
  UnknownKiss:
    "It sent a kiss-o'-death with an unknown code in place of the time. Check that server's log.",
  OwnClock: `It has no source but its own clock (chrony's \`local\`, or an orphan), so the error that it gives means nothing. Give it a source, or in a closed cluster ${TRUST}.`,
  Smoothing: `It is smoothing its time (chrony's \`smoothtime\`), and its error leaves that offset out. Wait, use another server, or ${TRUST} if every host follows it.`,
  Impossible: 'A reply held impossible times. Use another server.',
  SlowDown: `It asked us to slow down (kiss-o'-death RATE), so it is polled less often. Raise pollMs or its rate limit, or ${SHARE}.`,
  Denied:
    "It refuses this host (kiss-o'-death DENY or RSTR), so it is no longer polled. Allow this host there, and restart.",
};

export type NtpError = keyof typeof MESSAGES | keyof typeof NTS_MESSAGES;

function describe(error: NtpError, cause = ''): string | undefined {
  return { ...MESSAGES, ...NTS_MESSAGES }[error]?.replace('%s', () => cause);
}

export function serverReportOf(
  server: string,
  authenticated: boolean,
  native: ReferenceReport<NtpError>,
): NtpServerReport {
  const { address, reachable, agrees, stratum, roundTripNs, errorNs, ageNs, pollNs } = native;
  return {
    server,
    address,
    authenticated,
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
    [CODES]: { problem: native.error, lastIgnored: native.lastIgnored },
  };
}

const errorOf = (report: NtpServerReport): NtpError => report[CODES].problem as NtpError;

export function hasVote(report: NtpServerReport): boolean {
  return errorOf(report) !== 'Duplicate';
}

/** A server that is late, or has asked for slower polling, has a problem but has not failed. */
export function hasFailed(report: NtpServerReport): boolean {
  return !report.reachable && report.problem !== undefined && !isStarting(errorOf(report));
}

/** Whether its latest poll got a reply that could not be used. */
export function repliesUnusably(report: NtpServerReport): boolean {
  return errorOf(report) !== 'None' && errorOf(report) === report[CODES].lastIgnored;
}
