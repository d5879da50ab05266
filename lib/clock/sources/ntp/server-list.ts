// A list of servers as people type it, or paste it from the settings of chrony, ntpd or timesyncd.
import { show } from '../../../arguments';
import {
  asPool,
  formatServer,
  NTP_PORT,
  NTS_PORT,
  parseServer,
  type ServerName,
  usesNts,
} from './server-name';

export const MOST_SERVERS = 16;
const LONGEST_LIST_CHARS = 8192;

const DIRECTIVE = /^(servers?|pool|peer)$/i;
const DIRECTIVE_LINE = /^(servers?|pool|peer)\s+[^\s,;]/i;
const ASSIGNMENT = /^(export\s+)?(VMCLOCK_)?NTP\s*=/i;

// What chrony, ntpd and OpenNTPD allow after a server's name.
const SWITCH =
  /^(i?burst|prefer|trust(ed)?|true|require|xleave|preempt|(auto_)?offline|copy|ipv[46]|dynamic|nts)$/i;
const TAKES_VALUE =
  /^((min|max)(poll|samples)|maxdelay(ratio|devratio|quant)?|mindelay|maxsources|maxunreach|minstratum|polltarget|presend|filter|asymmetry|offset|bias|version|extfield|mode|ttl|weight|(nts)?port)$/i;
const AUTHENTICATES = /^(certset|key|autokey)$/i;
const NOT_FOR_USE = /^noselect$/i;
const DETACHED_NTS = /[,;\n]\s*(nts)\s*($|[,;\n])/i;
const OTHER_COMMENT = /^[;!%]\s*/;

/** The message follows the name of the option, flag or variable. */
class BadList extends Error {}

/** A server that is named twice counts once, as it has only one vote. */
export function parseServers(where: string, list: string): ServerName[] {
  try {
    return serversOf(list);
  } catch (error) {
    throw error instanceof BadList ? new RangeError(`${where} ${error.message}`) : error;
  }
}

function serversOf(list: string): ServerName[] {
  if (list.length > LONGEST_LIST_CHARS) {
    throw new BadList(`is over ${LONGEST_LIST_CHARS} characters long.`);
  }
  const lines = afterResets(withoutOtherComments(linesOf(list)));
  checkNtsIsAttached(lines);
  // Among a daemon's settings, a line such as `rtcsync` is no host name.
  const pasted = lines.filter(isSetting);
  const strays = pasted.length > 0 ? lines.filter((line) => !pasted.includes(line)) : [];
  const named = (pasted.length > 0 ? pasted : lines).flatMap((line) => serversOfLine(line, strays));

  const servers = new Map<string, ServerName>();
  for (const server of named) {
    servers.set(formatServer(server), { ...servers.get(formatServer(server)), ...server });
  }
  if (strays.length > 0) {
    const example = JSON.stringify([...servers.keys()].join() || 'host,host:port');
    throw new BadList(
      `has ${show(strays[0])} among what looks like a time daemon's settings. Write only the servers, by commas, as in ${example}.`,
    );
  }
  checkNotMixed([...servers.values()]);
  if (servers.size <= MOST_SERVERS) return [...servers.values()];
  throw new BadList(`has ${servers.size} servers, and at most ${MOST_SERVERS} are allowed.`);
}

/** If the word were taken for a host, the server before it would be polled in plain. */
function checkNtsIsAttached(lines: string[]): void {
  const [, word] = DETACHED_NTS.exec(lines.join('\n')) ?? [];
  if (word === undefined) return;
  throw new BadList(
    `has ${show(word)} apart from its server. Write nts://host, or ${word}:123 if it is a host.`,
  );
}

/**
 * Even a minority of plain servers is too many. Whoever forges their replies can also drop those of
 * the NTS servers, until the forged ones decide the vote or are the only spares left.
 */
function checkNotMixed(servers: ServerName[]): void {
  const plain = servers.find((server) => !usesNts(server));
  if (!plain || !servers.some(usesNts)) return;
  throw new BadList(
    `has the plain server ${show(formatServer(plain))} beside NTS ones, so forged replies could outvote them. Leave it out, or use NTS for it too.`,
  );
}

/** Without comments, quotes, the brackets of a JSON array, or timesyncd's heading. */
function linesOf(list: string): string[] {
  return list
    .trim()
    .replace(/^\[(\s*["'].*)\]$/s, '$1')
    .replace(/["'‘’“”]/g, ' ')
    .split(/[\r\n]/)
    .map((line) => line.replace(/(^|\s)#.*/, '').trim())
    .filter((line) => line !== '' && line !== '[Time]');
}

function isSetting(line: string): boolean {
  return DIRECTIVE_LINE.test(line) || ASSIGNMENT.test(line);
}

/** Only among a daemon's settings do these signs start a comment. */
function withoutOtherComments(lines: string[]): string[] {
  const amongSettings = lines.some((line) => isSetting(line.replace(OTHER_COMMENT, '')));
  return amongSettings ? lines.filter((line) => !OTHER_COMMENT.test(line)) : lines;
}

/** For timesyncd, an `NTP=` with no value cancels the `NTP=` lines before it. */
function afterResets(lines: string[]): string[] {
  const last = lines.findLastIndex((line) => line.replace(ASSIGNMENT, '') === '');
  return lines.filter((line, index) => index >= last || !ASSIGNMENT.test(line));
}

/** Adds to `strays` the words that are probably not meant as servers. */
function serversOfLine(line: string, strays: string[]): ServerName[] {
  const items = line.replace(ASSIGNMENT, '').split(/[,;]/);
  return items.flatMap((item) => {
    const words = item.match(/\S+/g) ?? [];
    if (DIRECTIVE_LINE.test(line) && !DIRECTIVE_LINE.test(item.trim())) {
      strays.push(...words);
      return [];
    }
    // As in `allow 10.0.0.1` or `a.example or b.example`.
    const servers = serversOfItem(words, strays);
    const bare = servers.filter((server) => /^(?!localhost$)[^.:]+$/.test(formatServer(server)));
    if (bare.length === servers.length) return servers;
    strays.push(...bare.map(formatServer));
    return servers.filter((server) => !bare.includes(server));
  });
}

/** Takes the words between two commas. Adds to `strays` those that a `server` line cannot have. */
function serversOfItem(words: string[], strays: string[]): ServerName[] {
  // A word that stands alone is a host, even if a daemon has an option of that name.
  if (words.length === 1 && isOption(words[0]!)) return [parseServer(words[0]!)!];
  const servers: ServerName[] = [];
  let inDirective = false;
  for (let word; (word = words.shift()) !== undefined;) {
    const last = servers.at(-1);
    // With nothing after it, `server` is the name of a host, as it often is of a container.
    if (DIRECTIVE.test(word) && words.length > 0) {
      if (/^-[46]$/.test(words[0]!) && words.length > 1) words.shift();
      const name = words.shift()!;
      // ntpd's name for one of its own reference clocks.
      if (name.startsWith('127.127.')) strays.push(name);
      else servers.push(/^pool$/i.test(word) ? asPool(serverOf(name)) : serverOf(name));
      inDirective = true;
    } else if (last && isOption(word)) {
      words.unshift(word);
      takeOptions(words, last);
    } else if (inDirective) {
      strays.push(word);
    } else {
      servers.push(serverOf(word));
    }
  }
  return servers;
}

function isOption(word: string): boolean {
  return [SWITCH, TAKES_VALUE, AUTHENTICATES, NOT_FOR_USE].some((kind) => kind.test(word));
}

/** Takes the options at the start of `words`. */
function takeOptions(words: string[], server: ServerName): void {
  const namedPort = server.port;
  while (isOption(words[0] ?? '')) {
    const option = words.shift()!;
    takeOption(option, words, server);
    if (option.toLowerCase() !== 'nts' || usesNts(server)) continue;
    // In ntpsec's `server host:port nts`, as in nts://host:port, the port is the key exchange's.
    server.ntsPort = namedPort === NTP_PORT ? NTS_PORT : namedPort;
    if (server.port === namedPort) server.port = NTP_PORT;
  }
}

/** Most options have no effect. One that it would be unsafe to drop is refused. */
function takeOption(option: string, rest: string[], server: ServerName): void {
  const name = option.toLowerCase();
  if (name === 'certset') {
    throw new BadList(
      `has ${show(option)}, but there is one set of issuers here. Leave it out, and put them in caFile (VMCLOCK_NTP_CA_FILE).`,
    );
  }
  if (AUTHENTICATES.test(option)) {
    throw new BadList(
      `has ${show(option)}, but replies are not authenticated that way here. Use NTS, or if plain NTP will do, write only ${show(formatServer(server))}.`,
    );
  }
  if (NOT_FOR_USE.test(option)) {
    throw new BadList(`has ${show(option)}, but every server has a vote. Leave that server out.`);
  }
  if (name === 'prefer') server.prefer = true;
  if (!TAKES_VALUE.test(option)) return;
  const value = rest.shift() ?? '';
  if (!/^([-+.\d]|F3\d\d$)/i.test(value)) {
    throw new BadList(`has no value after ${show(option)}. Write only the servers, by commas.`);
  }
  if (name !== 'port' && name !== 'ntsport') return;
  const { host } = server;
  server[name === 'port' ? 'port' : 'ntsPort'] = serverOf(
    `${host.includes(':') ? `[${host}]` : host}:${value}`,
  ).port;
}

function serverOf(word: string): ServerName {
  if (isOption(word)) {
    throw new BadList(
      `has ${show(word)}, which is a time daemon's option. Leave it out, or write ${word}:123 if it is a host.`,
    );
  }
  const server = parseServer(word);
  if (server) return server;
  throw new BadList(
    `has ${show(word)}, which is not a server. Write host, host:port, [v6]:port or nts://host, ` +
      'with a port from 1 to 65535, and put commas between servers.',
  );
}
