import { Clock, VMClockShmReader } from '../../lib';
import { FakeVMClock } from '../../lib/testing';
import { closing, defer, tempPath } from './cleanup';
import { segment, timeOf } from './clockbound';
import { realEnv } from './real-env';
import { overwrite, page } from './page';

export const SEC = 1_000_000_000n;
export const UNBOUNDED = { earliest: -(2n ** 63n), latest: 2n ** 63n - 1n };
export const UNKNOWN = { ...UNBOUNDED, status: 'unknown' };

export const newFake = (options = {}) => closing(new FakeVMClock(options));
export const openClock = (options) => closing(Clock.open(options));
export const pageFile = (fields = {}) => overwrite(tempPath(), page(fields));
export const errorOf = ({ earliest, latest }) => (latest - earliest) / 2n;

export function snapshotOf(path) {
  return closing(new VMClockShmReader(path)).snapshot();
}

/** Sets what adjtimex answers in this process, until the test ends: see ./runner.js. */
export function injectKernel({
  maxerrorUs = 1000,
  esterrorUs = 10,
  offset = 0,
  status = 0,
  errno = 0,
} = {}) {
  realEnv.KERNEL_ESTIMATE = [maxerrorUs, esterrorUs, status, offset, errno].join(' ');
  defer(() => delete realEnv.KERNEL_ESTIMATE);
}

/** A ClockBound daemon that tells the truth. `publish` may change that. */
export function newDaemon(layout, path = tempPath('shm')) {
  const time =
    layout === 3 ? timeOf(snapshotOf(newFake().path)) : { asOfNs: process.hrtime.bigint() };
  const bytes = (fields = {}) => segment(layout, { ...time, ...fields });
  const publish = (fields = {}) => overwrite(path, bytes(fields));
  publish();
  return { path, time, bytes, publish };
}

/** Checks a reading against the system clock, which Date.now() gives to the millisecond. */
export function expectTruth(clock) {
  const beforeNs = BigInt(Date.now()) * 1_000_000n;
  const now = clock.now();
  const afterNs = BigInt(Date.now() + 1) * 1_000_000n;
  expect(now.latest).toBeGreaterThanOrEqual(beforeNs);
  expect(now.earliest).toBeLessThanOrEqual(afterNs);
  expect(errorOf(now)).toBeLessThan(SEC);
  return now;
}

export function thrownBy(action) {
  try {
    action();
  } catch (error) {
    return error;
  }
  throw new Error('nothing was thrown');
}
