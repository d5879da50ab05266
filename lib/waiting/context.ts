// Timers and watches are shared, and outlive the request that happens to start them.
import { addonIfLoaded } from '../addon';

/** From native/binding/timer_fd.cc. */
interface ContextCalls {
  callWithoutContext<T>(this: void, action: () => T): T;
}

/** With no addon, the nearest thing to no context is the one in which the package was loaded. */
function inContextOfLoading(): ContextCalls['callWithoutContext'] {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- with the addon it is not loaded
  const { AsyncResource } = require('node:async_hooks') as typeof import('node:async_hooks');
  const resource = new AsyncResource('vmclock');
  return (action) => resource.runInAsyncScope(action);
}

/** Whatever `action` starts neither keeps the caller's AsyncLocalStorage alive, nor runs in it. */
export const withoutContext =
  (addonIfLoaded as ContextCalls | undefined)?.callWithoutContext ?? inContextOfLoading();
