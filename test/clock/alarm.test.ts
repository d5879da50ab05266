// The real alarms and timers under a clock's waits and signals, on simulated time.
import { makeRealAlarm } from '../../lib/clock/waits/alarm';
import { Signals } from '../../lib/clock/waits/signals';
import { Waits } from '../../lib/clock/waits/waits';

const MS = 1e6;

/** `timers` has the system's timers that are set, each with the time at which it is due. */
const mockSystem = { nowNs: 0, timers: new Map() };

jest.mock('../../lib/timers/real-time', () => {
  class SimulatedTimer {
    constructor(
      readonly ring,
      readonly kind = 'setTimeout',
    ) {}
    set = (delayNs) => mockSystem.timers.set(this, mockSystem.nowNs + delayNs);
    stop = () => mockSystem.timers.delete(this);
    keepProcessAlive() {}
  }
  return {
    NS_PER_MS: 1e6,
    monotonicNs: () => mockSystem.nowNs,
    startSystemTimer: (ring) => new SimulatedTimer(ring, 'timerfd'),
    TimeoutTimer: SimulatedTimer,
  };
});
jest.mock('node:timers/promises', () => ({ scheduler: { yield: () => ({ then: mockNextTurn }) } }));

const STEP_NS = 50_000;

function mockNextTurn(ring) {
  mockSystem.timers.set({ ring, kind: 'timerfd' }, mockSystem.nowNs + STEP_NS);
}

/** Lets `ms` pass. With `only`, timers of the other kind are held back. */
async function pass(ms, only = undefined) {
  for (const endNs = mockSystem.nowNs + ms * MS; mockSystem.nowNs < endNs;) {
    mockSystem.nowNs += STEP_NS;
    for (const [timer, dueNs] of [...mockSystem.timers]) {
      if (dueNs > mockSystem.nowNs || (only && timer.kind !== only)) continue;
      if (mockSystem.timers.delete(timer)) timer.ring();
    }
  }
  await new Promise(setImmediate);
}

let status, signals, waits;
const inMs = (ms) => BigInt(mockSystem.nowNs + ms * MS);

beforeEach(() => {
  status = 'synchronized';
  const now = () => ({ earliest: inMs(0), latest: inMs(0), status });
  const outlook = { note() {}, checkCanEverBeBounded() {} };
  signals = new Signals(now, makeRealAlarm);
  waits = new Waits(now, makeRealAlarm, outlook as never);
});

afterEach(() => {
  signals.close();
  waits.close();
  return pass(1);
});

test.each([0, 4, 25])('a signal aborts within 10 ms of a bound lost after %i ms', async (ms) => {
  const signal = signals.before(inMs(60_000), {});
  await pass(ms);
  status = 'disrupted';
  await pass(10);
  expect(signal.reason).toMatchObject({ code: 'EAGAIN' });
});

test.each([0, 4, 25])('a wait ends within 10 ms of a bound found after %i ms', async (ms) => {
  status = 'unknown';
  const ended = jest.fn();
  waits.forSync({}).then(ended, () => {});
  await pass(ms);
  expect(ended).not.toHaveBeenCalled();
  status = 'synchronized';
  await pass(10);
  expect(ended).toHaveBeenCalled();
});

// A signal sets both kinds of timer, and either would hide a fault in the other.
test.each(['timerfd', 'setTimeout'])('a second, earlier signal is on time by %s', async (kind) => {
  const [later, earlier] = [8, 2].map((ms) => signals.before(inMs(ms), {}));
  const aborted = [];
  for (const ms of [1.9, 0.1, 5.9, 0.1]) {
    await pass(ms, kind);
    aborted.push([earlier, later].filter((signal) => signal.aborted).length);
  }
  expect(aborted).toEqual([0, 1, 1, 2]);
});

test('a second, earlier wait ends on time', async () => {
  const ended = [];
  for (const ms of [8, 2]) {
    waits.untilPast(inMs(ms), {}).then(
      () => ended.push(ms),
      () => {},
    );
  }
  await pass(2);
  expect(ended).toEqual([]);
  await pass(0.1);
  expect(ended).toEqual([2]);
});
