// Tells systemd how a service of Type=notify is doing.
import { addon } from '../addon';
import { isBounded } from '../clock/values/reading';
import type { ServeEvent } from './events';

/** So that two in a row may be late. */
const PINGS_PER_WATCHDOG_TIMEOUT = 4;

/** Does nothing outside systemd. `text` is the event's line in the log. */
export function notifySystemd(event: ServeEvent, text: string): void {
  const message = messageFor(event, text);
  if (message) send(message);
}

/** Pings systemd's watchdog, if it has one, for as long as `progress` keeps changing. */
export function keepWatchdogQuiet(progress: () => number): void {
  const { WATCHDOG_USEC, WATCHDOG_PID } = process.env;
  const timeoutMs = Number(WATCHDOG_USEC) / 1000;
  if (!(timeoutMs > 0) || (WATCHDOG_PID && Number(WATCHDOG_PID) !== process.pid)) return;
  let previous: number | undefined;
  const ping = (): void => {
    const current = progress();
    if (current !== previous) send('WATCHDOG=1');
    previous = current;
  };
  setInterval(ping, Math.min(timeoutMs / PINGS_PER_WATCHDOG_TIMEOUT, 60_000)).unref();
}

function send(message: string): void {
  const socket = process.env.NOTIFY_SOCKET;
  // A manager that is not listening is no reason to stop serving.
  if (socket) addon().notifyServiceManager(socket, message);
}

function messageFor(event: ServeEvent, text: string): string | undefined {
  if (event.event === 'stop') return 'STOPPING=1';
  if (event.event === 'status' && isBounded(event.status)) return `READY=1\nSTATUS=${text}`;
  return event.event === 'status' || event.event === 'waiting' ? `STATUS=${text}` : undefined;
}
