// One server's host and port, to and from text.

export interface ServerName {
  host: string;
  port: number;
  /** The servers that are not preferred are then spares. */
  prefer?: true;
  /** Several of its addresses are then polled, each with a vote. */
  pool?: boolean;
  /** Only for NTS: the port of the key exchange, which may name another `port`. */
  ntsPort?: number;
}

/** `kPoolMembers` in native/core/measure/ntp/pool.h. */
const POOL_MEMBERS = 4;
export const NTP_PORT = 123;
export const NTS_PORT = 4460;
const LONGEST_HOST_CHARS = 253;

/** The most votes that these servers can have. */
export function mostVotesOf(servers: readonly ServerName[]): number {
  return servers.reduce((votes, { pool }) => votes + (pool ? POOL_MEMBERS : 1), 0);
}

export function usesNts({ ntsPort }: ServerName): boolean {
  return ntsPort !== undefined;
}

export function formatServer({ host, port, pool, ntsPort }: ServerName): string {
  const bracketed = host.includes(':') ? `[${host}]` : host;
  if (ntsPort === undefined) {
    return (pool ? 'pool://' : '') + (port === NTP_PORT ? host : `${bracketed}:${port}`);
  }
  const url = `nts://${bracketed}${ntsPort === NTS_PORT ? '' : `:${ntsPort}`}`;
  return `${pool ? 'pool ' : ''}${url}${port === NTP_PORT ? '' : ` port ${port}`}`;
}

/** An address is one server, whatever it is called. */
export function asPool(server: ServerName): ServerName {
  return /:|^[\d.]+$/.test(server.host) ? server : { ...server, pool: true };
}

/** Takes `host`, `host:port` or `[v6]:port`, bare or after `ntp://`, `udp://`, `pool://` or `nts://`. */
export function parseServer(typed: string): ServerName | undefined {
  const text = typed.replace(/^(?:s?ntp|udp|pool|nts):\/\/(.*?)\/?$/i, '$1');
  const parts: (string | undefined)[] | null = /^(?:\[(.*)\]|([^:]*))(?::(\d+|0x[\da-f]+))?$/i.exec(
    text,
  );
  // With several colons and no brackets, it can only be an IPv6 address alone.
  const [, v6, name, digits] = parts ?? [text, text];
  const host = v6 === undefined ? hostOf(name!) : ipv6Of(v6);
  const isNts = /^nts:\/\//i.test(typed);
  const port = Number(digits ?? (isNts ? NTS_PORT : NTP_PORT));
  if (host === undefined || port < 1 || port > 0xffff) return undefined;
  if (isNts) return { host, port: NTP_PORT, ntsPort: port };
  return /^pool:\/\//i.test(typed) ? asPool({ host, port }) : { host, port };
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
