// One server's host and port, to and from text.

export interface ServerName {
  host: string;
  port: number;
  /** The servers that are not preferred are then spares. */
  prefer?: true;
}

const NTP_PORT = 123;
const LONGEST_HOST_CHARS = 253;

export function formatServer({ host, port }: ServerName): string {
  if (port === NTP_PORT) return host;
  return host.includes(':') ? `[${host}]:${port}` : `${host}:${port}`;
}

/** Takes `host`, `host:port` or `[v6]:port`, bare or as an `ntp://` or `udp://` URL. */
export function parseServer(typed: string): ServerName | undefined {
  const text = typed.replace(/^(?:s?ntp|udp):\/\/(.*?)\/?$/i, '$1');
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
