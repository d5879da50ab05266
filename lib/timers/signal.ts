// How every wait follows its AbortSignal.
import { addAbortListener } from 'node:events';
import { wrongType } from '../arguments';

export function checkSignal(signal: AbortSignal | undefined): void {
  // Not `instanceof`: a test runner's sandbox may have an AbortSignal class of its own.
  const candidate = signal as Partial<AbortSignal> | null | undefined;
  if (candidate !== undefined && typeof candidate?.addEventListener !== 'function') {
    throw wrongType('signal', 'an AbortSignal', signal);
  }
}

const followers = new WeakMap<AbortSignal, Set<() => void>>();

function tellFollowers(this: AbortSignal): void {
  for (const follower of followers.get(this) ?? []) follower();
}

function listenTo(signal: AbortSignal): void {
  // From Node 20.5. Its listeners are not stopped by an earlier one's stopImmediatePropagation().
  if (typeof addAbortListener === 'function') addAbortListener(signal, tellFollowers);
  else signal.addEventListener('abort', tellFollowers);
}

/**
 * Calls `follower` when `signal` aborts, until the returned function is called. However many share
 * a signal it gets one listener, because Node warns at eleven and adds each in linear time.
 */
export function onAbort(signal: AbortSignal, follower: () => void): () => void {
  const group = followers.get(signal) ?? new Set();
  followers.set(signal, group.add(follower));
  if (group.size === 1) listenTo(signal);
  return () => {
    if (group.delete(follower) && group.size === 0) {
      signal.removeEventListener('abort', tellFollowers);
    }
  };
}
