// The --listen flag, which `metrics` and `serve` share.
import { isIPv6 } from 'node:net';
import type { ListenAddress } from '../serve/metrics-endpoint';
import type { Parser } from './flags';
import { toInteger } from '../parsers';

const LOOPBACK = '127.0.0.1';

export const LISTEN_FLAG = {
  listen: {
    value: '[HOST:]PORT',
    help: `serve Prometheus metrics at /metrics (default host: ${LOOPBACK})`,
  },
};

export const listenAddress: Parser<ListenAddress> = (text, expected) => {
  const [, ipv6, name, digits = ''] = /^(?:(?:\[(.+)\]|([\w.-]*)):)?(\w+)$/.exec(text.trim()) ?? [];
  const port = Number(toInteger(digits));
  if (port <= 0xffff && (ipv6 === undefined || isIPv6(ipv6))) {
    return { host: ipv6 ?? (name || LOOPBACK), port };
  }
  throw expected('a port up to 65535, or HOST:PORT, like 9464, 0.0.0.0:9464 or [::1]:9464');
};
