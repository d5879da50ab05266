// The `ntp` option, and the server strings that people type.
import { checkInteger, checkOptions, outOfRange, show, wrongType } from '../../../arguments';

export interface NtpOptions {
  /** Each is `host`, `host:port` or `[v6]:port`. `$VMCLOCK_NTP` by default. At most 16. */
  servers?: readonly string[];
  /** 1,000 by default. A server on a public address is polled every 64 s at the most. */
  pollMs?: number;
  /** How far the CPU counter's rate may wander from what was measured. 15 by default. */
  maxDriftPpm?: number;
}

export interface ServerName {
  host: string;
  port: number;
}

export interface NtpSettings {
  servers: ServerName[];
  pollMs: number;
  maxDriftPpm: number;
}

const NTP_PORT = 123;
const MOST_SERVERS = 16;
const LONGEST_LIST_CHARS = 8192;
const LONGEST_HOST_CHARS = 253;
export const POLL_RANGE_MS = [10, 86_400_000] as const;
export const LARGEST_DRIFT_PPM = 100_000;

/** Undefined if nobody has named a server. */
export function ntpSettingsOf(options: NtpOptions = {}): NtpSettings | undefined {
  checkOptions('ntp', options, ['servers', 'pollMs', 'maxDriftPpm']);
  const { servers, pollMs = 1000, maxDriftPpm = 15 } = options;
  checkInteger('ntp.pollMs', pollMs, ...POLL_RANGE_MS);
  if (typeof maxDriftPpm !== 'number') throw wrongType('ntp.maxDriftPpm', 'a number', maxDriftPpm);
  if (!(maxDriftPpm >= 0 && maxDriftPpm <= LARGEST_DRIFT_PPM)) {
    throw outOfRange('ntp.maxDriftPpm', `from 0 to ${LARGEST_DRIFT_PPM}`, maxDriftPpm);
  }

  const names =
    servers === undefined
      ? parseServers('VMCLOCK_NTP', process.env.VMCLOCK_NTP ?? '')
      : parseServers('ntp.servers', joinServers(servers));
  if (names.length > 0) return { servers: names, pollMs, maxDriftPpm };
  if (servers === undefined) return undefined;
  throw new RangeError('ntp.servers is empty. Name a server, or leave the option out.');
}

function joinServers(servers: unknown): string {
  if (!Array.isArray(servers)) throw wrongType('ntp.servers', 'an array of strings', servers);
  for (const server of servers as unknown[]) {
    if (typeof server !== 'string') throw wrongType('each of ntp.servers', 'a string', server);
  }
  return servers.join();
}

/** Takes a list by commas. A server that is named twice counts once, as it has only one vote. */
export function parseServers(where: string, list: string): ServerName[] {
  if (list.length > LONGEST_LIST_CHARS) {
    throw new RangeError(`${where} is over ${LONGEST_LIST_CHARS} characters long.`);
  }
  const servers = new Map<string, ServerName>();
  for (const typed of list.split(',').map((item) => item.trim())) {
    if (typed === '') continue;
    const server = parseServer(typed);
    if (!server) {
      throw new RangeError(
        `${where} has ${show(typed)}, which is not a server. Write host, host:port or [v6]:port, ` +
          'with a port from 1 to 65535, and put commas between servers.',
      );
    }
    servers.set(formatServer(server), server);
  }
  if (servers.size <= MOST_SERVERS) return [...servers.values()];
  throw new RangeError(
    `${where} has ${servers.size} servers, and at most ${MOST_SERVERS} are allowed.`,
  );
}

export function formatServer({ host, port }: ServerName): string {
  if (port === NTP_PORT) return host;
  return host.includes(':') ? `[${host}]:${port}` : `${host}:${port}`;
}

function parseServer(text: string): ServerName | undefined {
  const parts: (string | undefined)[] | null = /^(?:\[(.*)\]|([^:]*))(?::(\d+|0x[\da-f]+))?$/i.exec(
    text,
  );
  // With several colons and no brackets, it can only be an IPv6 address alone.
  const [, v6, name, digits] = parts ?? [text, text];
  const host = v6 === undefined ? hostOf(name!) : ipv6Of(v6);
  const port = digits === undefined ? NTP_PORT : Number(digits);
  return host !== undefined && port >= 1 && port <= 0xffff ? { host, port } : undefined;
}

function hostOf(text: string): string | undefined {
  if (text.length > LONGEST_HOST_CHARS || !/^(\w[\w-]{0,62}\.)*\w[\w-]{0,62}\.?$/.test(text)) {
    return undefined;
  }
  // The C library would take a short or zero-padded number for some other address than was meant.
  const numeric = /(^|\.)(\d+|0x[\da-f]*)\.?$/i.test(text);
  const octets = text.split('.');
  const plain =
    octets.length === 4 && octets.every((octet) => /^(0|[1-9]\d*)$/.test(octet) && +octet < 256);
  return numeric && !plain ? undefined : text.toLowerCase();
}

function ipv6Of(text: string): string | undefined {
  const [, address, zone = ''] = /^([\da-f:.]+)(%[\w.-]{1,15})?$/i.exec(text) ?? [];
  const url = `ntp://[${address ?? ''}]`;
  return URL.canParse(url) ? new URL(url).hostname.slice(1, -1) + zone : undefined;
}
