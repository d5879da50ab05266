// The memory through which hot calls trade values with the addon: see native/binding/scratch.h.
//
// Each thread has one, shared by all its objects, so read a result before running any user code.
// Hot modules make their own `const` views of it: V8 compiles those down to fixed addresses, which
// it does not do for an imported binding.
import { addonIfLoaded } from './index';

export const SCRATCH_OFFSET = {
  page: 0,
  pageHasGeneration: 112,
  outcome: 116,
  counter: 120,
  /** Earliest, estimate and latest. */
  times: 128,
  status: 152,
  slot: 160,
  count: 164,
  reviewDue: 168,
} as const;

const SCRATCH_BYTES = 176;

export const OUTCOME = { unchanged: 0, done: 1, failed: 2 } as const;

export const scratch = addonIfLoaded?.scratch ?? new ArrayBuffer(SCRATCH_BYTES);
