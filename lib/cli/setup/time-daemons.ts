// The NTP servers that the host's own time daemon is set to use.
import { parseServers } from '../../clock/sources/ntp/server-list';
import { quote } from '../../errors';
import { ConfigFiles } from './config-files';
import { attempt, type Root } from './root';
import { timesyncdServers } from './timesyncd';

const MOST_SERVER_LINES = 100;

export interface HostServers {
  /** The daemon and its servers, as a value for `VMCLOCK_NTP`. Undefined if no daemon has any. */
  found: { daemon: string; list: string; caFile?: string } | undefined;
  /** Whether that daemon uses NTS, even if all its servers were left out. */
  usesNts?: true;
  /** Each file or server that was left out, and why. */
  notes: string[];
}

interface Daemon {
  name: string;
  units: string[];
  /** Gives a `server` or `pool` directive for each of its servers, as words. */
  directives(files: ConfigFiles, isEnabled: boolean): string[][];
}

const DAEMONS: Daemon[] = [
  {
    name: 'chrony',
    units: ['chrony.service', 'chronyd.service'],
    directives: (files) => files.firstOf('/etc/chrony.conf', '/etc/chrony/chrony.conf'),
  },
  {
    name: 'ntpd',
    units: ['ntp.service', 'ntpd.service', 'ntpsec.service'],
    directives: (files) => files.firstOf('/etc/ntpsec/ntp.conf', '/etc/ntp.conf'),
  },
  {
    name: 'timesyncd',
    units: ['systemd-timesyncd.service'],
    directives: (files, isEnabled) =>
      timesyncdServers(files, isEnabled).map((host) => ['server', host]),
  },
];

/** Never throws. */
export function findHostServers(root: Root): HostServers {
  const notes: string[] = [];
  // A daemon that was replaced often leaves its files behind, so an enabled one comes first.
  const enabled = DAEMONS.filter(({ units }) => units.some((unit) => root.isEnabled(unit)));
  for (const daemon of new Set([...enabled, ...DAEMONS])) {
    const files = new ConfigFiles(root, notes);
    const isEnabled = enabled.includes(daemon);
    const directives = daemon.directives(files, isEnabled).slice(0, MOST_SERVER_LINES);
    // An enabled daemon may be set to use no server, as chrony is with only a hardware clock.
    if (directives.length === 0 && !(isEnabled && files.foundAny)) continue;
    const list = listOf(directives, notes);
    const found = list === '' ? undefined : { daemon: daemon.name, list };
    if (!directives.some(hasNts)) return { found, notes };
    const trusting = found && { ...found, caFile: caFileOf(root, files, notes) };
    return { found: trusting, usesNts: true, notes };
  }
  return { found: undefined, notes };
}

function hasNts([, , ...options]: string[]): boolean {
  return options.some((word) => word.toLowerCase() === 'nts');
}

function caFileOf(root: Root, { trustedCerts }: ConfigFiles, notes: string[]): string | undefined {
  const [path, ...others] = new Set(trustedCerts);
  if (path === undefined) return undefined;
  if (others.length === 0 && attempt(() => root.read(path))) {
    notes.push(
      `Only the issuers in ${quote(path)} are trusted for NTS, and the user vmclock must be able to read that file.`,
    );
    return path;
  }
  notes.push(
    "chrony's ntstrustedcerts is not one readable file, so it is left out. If the servers need those issuers, join them in one file and run setup with --ntp-ca-file.",
  );
  return undefined;
}

/** The options that say whether and how a server may be used. The rest tune the daemon's polling. */
const KEPT_SWITCH = /^(nts|prefer|noselect|autokey)$/i;
const KEPT_WITH_VALUE = /^(port|ntsport|key|certset)$/i;

/** A server whose options `VMCLOCK_NTP` refuses is left out, and never used without them. */
function listOf(directives: string[][], notes: string[]): string {
  const kept = new Set<string>();
  const anyHasNts = directives.some(hasNts);
  for (const line of directives) {
    const [directive, ...words] = line;
    const [host, ...options] = words.filter((word) => !/^(-[46])?$/.test(word));
    // 127.127.x.x is ntpd's name for the driver of a reference clock.
    if (host === undefined || host.startsWith('127.127.')) continue;
    const keptOptions = options.filter(
      (word, i) =>
        KEPT_SWITCH.test(word) ||
        KEPT_WITH_VALUE.test(word) ||
        KEPT_WITH_VALUE.test(options[i - 1] ?? ''),
    );
    const item = [directive, host, ...keptOptions].join(' ');
    if (anyHasNts && !hasNts(line)) {
      notes.push(`${quote(item.slice(0, 300))} is left out, since the other servers use NTS.`);
      continue;
    }
    try {
      parseServers('With it, the list', [...kept, item].join(', '));
      kept.add(item);
    } catch (error) {
      notes.push(`${quote(item.slice(0, 300))} is left out. ${(error as Error).message}`);
    }
  }
  const hosts = [...kept].map((item) => /^server (\S*[.:]\S*)$/.exec(item)?.[1]);
  return hosts.includes(undefined) ? [...kept].join(', ') : hosts.join();
}
