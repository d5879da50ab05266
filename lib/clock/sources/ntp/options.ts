// The `ntp` option.
import { checkInteger, checkPath, wrongType } from '../../../arguments';
import { integer, verbatim } from '../../../parsers';
import { DEFAULT_DRIFT_PPM, driftOption, pollOption } from '../measuring-options';
import { GivenOptions, type Naming, type OptionTable, switchOption } from '../option-table';
import { MOST_SERVERS, parseServers } from './server-list';
import { mostVotesOf, type ServerName } from './server-name';

export { formatServer } from './server-name';

/** An option that is left out is taken from its environment variable, if that is set. */
export interface NtpOptions {
  /**
   * Each is `host`, `host:port`, `[v6]:port`, `pool://name` or `nts://host[:port]`. At most 16.
   * `$VMCLOCK_NTP`.
   */
  servers?: readonly string[];
  /**
   * 1,000 by default. A server on a public address is polled every 64 s at the most.
   * `$VMCLOCK_NTP_POLL`, a duration such as `250ms`.
   */
  pollMs?: number;
  /**
   * How far the CPU counter's rate may wander from what was measured. 15 by default.
   * `$VMCLOCK_NTP_MAX_DRIFT`.
   */
  maxDriftPpm?: number;
  /** How many servers must agree: a majority of those named by default. `$VMCLOCK_NTP_QUORUM`. */
  quorum?: number;
  /**
   * Believe a server that has only its own clock, as in a closed cluster.
   * `$VMCLOCK_NTP_TRUST_OWN_CLOCK`.
   */
  trustOwnClock?: boolean;
  /** The servers are on this network, whatever their addresses look like. `$VMCLOCK_NTP_LOCAL`. */
  local?: boolean;
  /** The issuers to trust for NTS, in place of the runtime's own. `$VMCLOCK_NTP_CA_FILE`. */
  caFile?: string;
}

export interface NtpSettings {
  servers: ServerName[];
  pollMs: number;
  maxDriftPpm: number;
  /** From 1 to the number of servers. Undefined for a majority. */
  quorum: number | undefined;
  trustOwnClock: boolean;
  local: boolean;
  caFile: string | undefined;
}

export const NTP_OPTIONS: OptionTable<NtpSettings> = {
  servers: {
    flag: 'ntp',
    value: 'SERVERS',
    help: 'NTP servers to measure against, by commas',
    parse: (text) => [text],
    check: (name, servers) => parseServers(name, linesOf(name, servers)),
  },
  pollMs: pollOption('ntp-poll', 10, 'how often to poll a local server (default: 1s)'),
  maxDriftPpm: driftOption('ntp-max-drift'),
  quorum: {
    flag: 'ntp-quorum',
    value: 'COUNT',
    help: 'how many servers must agree (default: a majority)',
    parse: (text, expected) => Number(integer(1n, BigInt(MOST_SERVERS))(text, expected)),
    check: (name, count) => checkInteger(name, count, 1, MOST_SERVERS),
  },
  trustOwnClock: switchOption('ntp-trust-own-clock', 'believe a server with only its own clock'),
  local: switchOption('ntp-local', 'the servers are on this network, whatever their addresses'),
  caFile: {
    flag: 'ntp-ca-file',
    value: 'FILE',
    help: "the issuers to trust for NTS (default: Node's own)",
    parse: verbatim,
    check: checkPath,
  },
};

/** Undefined if nobody has named a server. */
export function ntpSettingsOf(options: NtpOptions = {}, naming?: Naming): NtpSettings | undefined {
  const given = new GivenOptions<NtpSettings>('ntp', NTP_OPTIONS, options, naming);
  const servers = given.get('servers') ?? [];
  if (servers.length === 0) {
    if (options.servers === undefined) return undefined;
    throw new RangeError(`${given.nameOf('servers')} is empty. Name a server, or leave it out.`);
  }
  const quorum = given.get('quorum');
  const votes = mostVotesOf(servers);
  if (quorum !== undefined && quorum > votes) {
    const named = votes === 1 ? '1 server is' : `${votes} servers are`;
    throw new RangeError(
      `${given.nameOf('quorum')} is ${quorum}, but only ${named} named. Lower it, or name more.`,
    );
  }
  return {
    servers,
    pollMs: given.get('pollMs') ?? 1000,
    maxDriftPpm: given.get('maxDriftPpm') ?? DEFAULT_DRIFT_PPM,
    quorum,
    trustOwnClock: given.get('trustOwnClock') ?? false,
    local: given.get('local') ?? false,
    caFile: given.get('caFile'),
  };
}

function linesOf(name: string, servers: unknown): string {
  if (!Array.isArray(servers)) throw wrongType(name, 'an array of strings', servers);
  for (const server of servers as unknown[]) {
    if (typeof server !== 'string') throw wrongType(`each of ${name}`, 'a string', server);
  }
  return servers.join('\n');
}
