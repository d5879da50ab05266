import { settingsOf } from '../clock/options';
import { formatDuration } from '../clock/values/format';
import { escapeControls, quote, ShmError } from '../errors';
import { oneOf, unquote, verbatim } from '../parsers';
import { Daemon } from '../serve/daemon';
import { type Layout, LAYOUTS, type ServeEvent } from '../serve/events';
import { serveMetrics } from '../serve/metrics-endpoint';
import { NothingToServe, SERVED_SOURCES } from '../serve/source-clock';
import { keepWatchdogQuiet, notifySystemd } from '../serve/systemd';
import { CLOCK_FLAGS, clockOptionsOf } from './clock-flags';
import type { Command } from './command';
import type { Flags, Parser } from './flags';
import { journalPrefix, type Priority } from './journal';
import { LISTEN_FLAG, listenAddress } from './listen';
import { jsonLine, print, printError } from './output';
import { untilStopped } from './signals';

const DEFAULT_DIR = '/var/run/clockbound';

/** AWS's stable client reads only v2. */
const DEFAULT_LAYOUTS: Layout[] = ['v3', 'v2'];

/** For a log that nobody is reading: how much of it is kept, and how long the exit waits for it. */
const LONGEST_BACKLOG_BYTES = 1 << 20;
const FLUSH_MS = 1000;

/** The segments are in UTC, and are never a source. */
const READERS_ONLY = ['clockbound-path', 'timescale'];

export const serve: Command = {
  summary: "measure once for the whole host, and publish ClockBound's segments",
  details:
    'Runs until it is stopped, and logs one line for each change. It adjusts no clock.\n' +
    'Layouts v2 and v1 rest on the system clock, so a step or a fast slew of that clock makes ' +
    'them false for a moment.',
  flags: {
    dir: { value: 'FOLDER', help: `where to publish (default: ${DEFAULT_DIR})` },
    layouts: {
      value: 'LIST',
      help: `any of ${LAYOUTS.join(', ')}, by commas (default: ${DEFAULT_LAYOUTS.join()})`,
    },
    ...LISTEN_FLAG,
    ...Object.fromEntries(
      Object.entries(CLOCK_FLAGS).filter(([name]) => !READERS_ONLY.includes(name)),
    ),
    source: { value: 'NAME', help: `auto (default), ${SERVED_SOURCES.join(', ')}` },
  },
  async run(flags) {
    // The host must not lose its time because nobody is reading the log.
    process.stdout.removeAllListeners('error').on('error', () => undefined);
    let code = 1;
    try {
      await serveUntilStopped(flags);
      log({ event: 'stop' }, flags);
      return (code = 0);
    } catch (error) {
      if (error instanceof ShmError && flags.has('json')) {
        log({ event: 'error', code: error.code, message: error.message }, flags);
      }
      if (!(error instanceof NothingToServe)) throw error;
      printError(error.message);
      return (code = 2);
    } finally {
      setTimeout(() => process.exit(code), FLUSH_MS).unref();
    }
  },
};

/** The flags that only `serve` has. Throws a UsageError for a bad value. */
export function serveOptionsOf(flags: Flags) {
  return {
    source: flags.get('source', oneOf(['auto', ...SERVED_SOURCES] as const)),
    address: flags.get('listen', listenAddress),
    dir: flags.get('dir', verbatim) ?? DEFAULT_DIR,
    layouts: flags.get('layouts', layoutList) ?? DEFAULT_LAYOUTS,
  };
}

async function serveUntilStopped(flags: Flags): Promise<void> {
  const { source, address, dir, layouts } = serveOptionsOf(flags);
  let onFailure!: (error: unknown) => void;
  const failed = new Promise<never>((_, reject) => (onFailure = reject));
  const stopped = untilStopped();

  const daemon = new Daemon({
    dir,
    layouts,
    settings: settingsOf({ ...clockOptionsOf(flags), source }),
    onEvent: (event) => log(event, flags),
    onFailure,
  });
  // So that the process does not end in the middle of a write, which would spoil that record.
  process.on('exit', () => daemon.stop());

  // First, so that a port that is taken leaves the segments as they were.
  const endpoint = address && (await serveMetrics(daemon.clock, address));
  daemon.start();
  keepWatchdogQuiet(() => daemon.progress);
  if (endpoint) log({ event: 'listen', url: endpoint.url }, flags);

  await Promise.race([stopped, failed]);
  await endpoint?.close();
  daemon.stop();
}

const layoutList: Parser<Layout[]> = (text, expected) => {
  const typed = (
    unquote(text)
      .toLowerCase()
      .match(/[^\s,]+/g) ?? []
  ).map((name) => name.replace(/^v?/, 'v'));
  const layouts = LAYOUTS.filter((layout) => typed.includes(layout));
  if (layouts.length > 0 && layouts.length === new Set(typed).size) return layouts;
  throw expected(`any of ${LAYOUTS.join(', ')}, by commas`);
};

function log(event: ServeEvent, flags: Flags): void {
  const text = escapeControls(describe(event));
  const time = new Date().toISOString();
  notifySystemd(event, text);
  if (process.stdout.writableLength > LONGEST_BACKLOG_BYTES) return;
  const prefix = journalPrefix(1, priorityOf(event));
  if (flags.has('json')) print(`${prefix ?? ''}${jsonLine({ time, ...event })}`);
  else print(`${prefix ?? `${time}  `}${event.event}  ${text}`);
}

function priorityOf(event: ServeEvent): Priority {
  switch (event.event) {
    case 'error':
      return 'error';
    case 'warning':
    case 'waiting':
    case 'reopen':
      return 'warning';
    case 'status':
      return event.status === 'synchronized' ? 'info' : 'notice';
    case 'source':
    case 'disruption':
      return 'notice';
    default:
      return 'info';
  }
}

function describe(event: ServeEvent): string {
  switch (event.event) {
    case 'start':
      return `serving ${event.layouts.join(', ')} in ${quote(event.dir)} from the ${event.source} source`;
    case 'listen':
      return `metrics are at ${event.url}`;
    case 'source':
      return `${event.previous} -> ${event.current} ${event.servers?.join() ?? ''}`.trimEnd();
    case 'disruption':
      return `${event.previous} -> ${event.current}`;
    case 'status':
      if (event.inherited) return `${event.status}, but the last daemon's record still stands`;
      if (event.errorNs === undefined) return `${event.status}, with no bound`;
      return `${event.status}, within ${formatDuration(Number(event.errorNs))}`;
    case 'waiting':
    case 'reopen':
      return event.reason;
    case 'warning':
      return `${event.code}: ${event.message}`;
    case 'warning-cleared':
      return event.code;
    case 'error':
      return event.message;
    case 'stop':
      return 'the last records stand until they expire, and nothing is watching them';
  }
}
