// The NTP servers that systemd-timesyncd uses.
import type { ConfigFiles } from './config-files';

const MOST_SERVERS = 100;
const PREFIXES = ['/etc', '/run', '/usr/local/lib', '/usr/lib'];
/** Where systemd-networkd gives timesyncd the servers that it has from DHCP or its own settings. */
const NETWORK_STATE_PATH = '/run/systemd/netif/state';

/** Most hosts have timesyncd's files, so only an enabled one counts with no server set in them. */
export function timesyncdServers(files: ConfigFiles, isEnabled: boolean): string[] {
  const mains = PREFIXES.map((prefix) => `${prefix}/systemd/timesyncd.conf`);
  const main = mains.map((path) => files.linesOf(path)).find((lines) => lines.some(Boolean)) ?? [];
  const folders = mains.map((path) => `${path}.d`);
  const settings = [main, ...files.dropIns(folders, '.conf').map((path) => files.linesOf(path))];

  const named = listIn(settings, 'NTP');
  if (named?.length) return named;
  const fallback = listIn(settings, 'FallbackNTP');
  if (!isEnabled) return fallback ?? [];
  const ofNetwork = listIn([files.linesOf(NETWORK_STATE_PATH)], 'NTP');
  if (ofNetwork?.length) return ofNetwork;
  // The file that systemd ships has the list that is compiled in, as a comment.
  const shipped = main.find((line) => line.startsWith('#FallbackNTP='));
  return fallback ?? hostsIn(shipped?.replace(/.*?=/, '') ?? '');
}

/** Undefined if no line of these files sets that list. */
function listIn(files: string[][], name: string): string[] | undefined {
  const assignment = new RegExp(`^${name}\\s*=(.*)`, 'is');
  let hosts: string[] | undefined;
  for (const lines of files) {
    const text = lines.filter((line) => !/^[#;]/.test(line)).join('\n');
    for (const line of text.replaceAll('\\\n', ' ').split('\n')) {
      const value = assignment.exec(line)?.[1];
      if (value === undefined) continue;
      const added = hostsIn(value);
      // An empty value clears the list so far.
      hosts = added.length > 0 ? [...(hosts ?? []), ...added].slice(0, MOST_SERVERS) : [];
    }
  }
  return hosts;
}

function hostsIn(value: string): string[] {
  return value.replace(/\s#.*/s, '').match(/[^\s"']+/g) ?? [];
}
