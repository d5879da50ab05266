// Tells systemd how a service of Type=notify is doing.
import { addon } from '../addon';
import { isBounded } from '../clock/values/reading';
import type { ServeEvent } from './events';

/** Does nothing outside systemd. `text` is the event's line in the log. */
export function notifySystemd(event: ServeEvent, text: string): void {
  const socket = process.env.NOTIFY_SOCKET;
  const message = messageFor(event, text);
  // A manager that is not listening is no reason to stop serving.
  if (socket && message) addon().notifyServiceManager(socket, message);
}

function messageFor(event: ServeEvent, text: string): string | undefined {
  if (event.event === 'stop') return 'STOPPING=1';
  if (event.event === 'status' && isBounded(event.status)) return `READY=1\nSTATUS=${text}`;
  return event.event === 'status' || event.event === 'waiting' ? `STATUS=${text}` : undefined;
}
