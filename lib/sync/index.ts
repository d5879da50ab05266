/// <reference types="node" preserve="true" />
export type { LockLike, LockOptions } from './associated-lock';
export type { AsyncOptions, TimeoutOptions } from './blocking';
export { FileLatch } from './file-latch';
export { IntervalNotifier, type Invalidation } from './interval-notifier';
export { Latch } from './latch';
export { Lock, type LockGuard } from './lock';
export { Mutex } from './mutex';
export { ReentrantLock } from './reentrant-lock';
export { RwLock } from './rw-lock';
export { SeqCount } from './seq-count';
export { SeqLock } from './seq-lock';
export { SpinLock } from './spin-lock';
export { SPMCBuffer } from './spmc-buffer';
export { SPMCInput } from './spmc-input';
export { SPMCOutput } from './spmc-output';
export type { InvalidateCallback, InvalidationNotice, Subscription } from './subscription';
