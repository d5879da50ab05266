// Timers and watches are shared, and outlive the request that happens to start them.
import { addonIfLoaded } from '../addon';

type Runner = <T>(action: () => T) => T;

/** The nearest thing to no context that JavaScript has: the one in which the package was loaded. */
function inContextOfLoading(): Runner {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- most processes never load it
  const { AsyncResource } = require('node:async_hooks') as typeof import('node:async_hooks');
  const resource = new AsyncResource('vmclock');
  return (action) => resource.runInAsyncScope(action);
}

/** Bun keeps the caller's context through a call from an addon. */
const inNoContext = 'bun' in process.versions ? undefined : addonIfLoaded?.callWithoutContext;

/** Whatever `action` starts neither keeps the caller's AsyncLocalStorage alive, nor runs in it. */
export const withoutContext: Runner = inNoContext ?? inContextOfLoading();
