// Makes hot calls through the runtime's foreign function interface (FFI) where that is faster than
// Node-API, which so far is only on Bun. Node's `node:ffi` still prints a warning when it is used.

/** From `ExportHotAddresses` in native/binding/hot_call.h. */
export interface HotAddresses {
  /** Of a C function that takes `hotStateAddress` and returns nothing. */
  readonly hotCallAddress: (name: string) => number;
  /** Valid only on this thread. */
  readonly hotStateAddress: number;
}

interface BunFfi {
  CFunction(signature: { ptr: number; args: ['ptr']; returns: 'void' }): (address: number) => void;
}

/** Undefined if the caller should use Node-API. */
export function throughFfi(addon: HotAddresses, name: string): (() => void) | undefined {
  if (!('bun' in process.versions)) return undefined;
  try {
    // Not `require`, which other runtimes' bundlers would try to resolve.
    const ffi = process.getBuiltinModule('bun:ffi') as BunFfi;
    const call = ffi.CFunction({ ptr: addon.hotCallAddress(name), args: ['ptr'], returns: 'void' });
    const state = addon.hotStateAddress;
    return () => call(state);
  } catch {
    // This Bun is too old, or its FFI is turned off.
    return undefined;
  }
}
