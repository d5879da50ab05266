/// <reference types="node" preserve="true" />
import { checkInstall } from '../addon';

checkInstall();

export type { LockLike, LockOptions } from './locks/associated-lock';
export type { AsyncOptions, TimeoutOptions } from './blocking';
export { FileLatch } from './sequence/file-latch';
export { IntervalNotifier, type Invalidation } from './ranges/interval-notifier';
export { Latch } from './sequence/latch';
export { Lock, type LockGuard } from './locks/lock';
export { Mutex } from './locks/mutex';
export { ReentrantLock } from './locks/reentrant-lock';
export { RwLock } from './locks/rw-lock';
export { SeqCount } from './sequence/seq-count';
export { SeqLock } from './sequence/seq-lock';
export { SpinLock } from './locks/spin-lock';
export { SPMCBuffer } from './spmc/buffer';
export { SPMCInput } from './spmc/input';
export { SPMCOutput } from './spmc/output';
export type { InvalidateCallback, InvalidationNotice, Subscription } from './ranges/subscription';
