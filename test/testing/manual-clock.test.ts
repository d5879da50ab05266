// What only a ManualClock does. ../clock/alike.test.ts holds it to the real one.
import { readCounter } from '../../lib';
import { ManualClock } from '../../lib/testing';
import { thrownBy, UNKNOWN } from '../support/clocks';

const MS = 1_000_000n;

test('it stands still until it is advanced, by any amount', async () => {
  const clock = new ManualClock({ now: new Date(-1), errorNs: 7 });
  expect(clock.now()).toEqual({ earliest: -MS - 7n, latest: -MS + 7n, status: 'synchronized' });
  expect([clock.nowNs(), clock.nowMs()]).toEqual([-MS, -1]);
  await clock.advance(1.000_001);
  await clock.advance(200 * 365 * 86_400_000);
  expect(clock.nowNs()).toBe(200n * 365n * 86_400_000n * MS + 1n);
  expect(clock.timeAt(readCounter())).toEqual(UNKNOWN);
});

test('waits and timeouts settle in order, each at its own time, as do those that they start', async () => {
  const [clock, log] = [new ManualClock({ now: 0n, errorNs: 1000 }), []];
  const note = (name) => () => log.push([name, clock.nowNs()]);
  void clock.waitUntilPast(30n * MS).then(note('third'));
  void clock.waitUntilPast(99n * MS, { timeoutMs: 20 }).catch(note('timeout'));
  void (async () => {
    await null;
    await clock.waitUntilPast(10n * MS).then(note('first'));
    await clock.waitUntilPast(clock.timestamp()).then(note('started by the first'));
  })();
  void clock.waitUntilPast(40n * MS - 1000n).then(note('a nanosecond too late'));
  await clock.advance(40);
  expect(log).toEqual([
    ['first', 10n * MS + 1001n],
    ['started by the first', 10n * MS + 3002n],
    ['timeout', 20n * MS],
    ['third', 30n * MS + 1001n],
  ]);
});

test('a wait is not timed out by what the bound was during an earlier one', async () => {
  const clock = new ManualClock();
  await Promise.all([clock.waitUntilPast(clock.timestamp()), clock.advance(1)]);
  clock.setErrorNs(32e9);
  const wait = clock.waitUntilPast(clock.nowNs() + 1000n * MS - 1n);
  await Promise.all([expect(wait).resolves.toBeUndefined(), clock.advance(33_000)]);
});

test('advances that overlap add up', async () => {
  const clock = new ManualClock({ now: 0n });
  await Promise.all([clock.advance(5), clock.advance(7)]);
  expect(clock.nowMs()).toBe(12);
});

test('a wait that is a year long needs only the advance', async () => {
  const clock = new ManualClock({ now: 0n });
  const wait = clock.waitUntilPast(365n * 86_400_000n * MS);
  await clock.advance(366 * 86_400_000);
  await expect(wait).resolves.toBeUndefined();
});

test('peers share one true time, on which all their waits and signals end in order', async () => {
  const [a, log] = [new ManualClock({ now: 0n, errorNs: 1000n }), []];
  const b = a.peer({ offsetNs: -20n * MS, errorNs: 30n * MS });
  const c = b.peer({ offsetNs: 5e6 });
  const note = (name) => () => log.push([name, a.nowNs()]);
  void a.waitUntilPast(900n * MS).then(note('a'));
  void b.waitUntilPast(100n * MS).then(note('b'));
  c.signalBefore(500n * MS).onabort = note('c');
  await Promise.all([a.advance(500), c.advance(500)]);
  expect(log).toEqual([
    ['b', 150n * MS + 1n],
    ['c', 465n * MS],
    ['a', 900n * MS + 1001n],
  ]);
  expect([a, b, c].map((clock) => clock.nowMs())).toEqual([1000, 980, 1005]);
});

test('a peer is honest unless told otherwise, and migrates and closes alone', async () => {
  const clock = new ManualClock({ now: 0n });
  const peer = clock.peer({ offsetNs: 20e6 });
  expect(peer.now()).toEqual({ earliest: 0n, latest: 40n * MS, status: 'synchronized' });
  peer.migrate();
  expect(clock.now().status).toBe('synchronized');
  clock.close();
  await peer.advance(1);
  expect(peer.nowMs()).toBe(21);
  expect(thrownBy(() => clock.peer()).code).toBe('EBADF');
  expect(() => peer.peer({ offsetNs: 0.5 })).toThrow(/offsetNs must be an integer/);
  const late = new ManualClock({ now: new Date('2262-03-30') });
  expect(() => late.peer({ offsetNs: 1e15 })).toThrow(/2262/);
});

test("a wait's patience counts from when a peer's continuation took the bound away", async () => {
  const clock = new ManualClock({ now: 0n });
  const peer = clock.peer();
  let failedAtMs;
  clock.waitUntilPast(100_000n * MS).catch(() => (failedAtMs = Math.floor(clock.nowMs())));
  void peer.waitUntilPast(20_000n * MS).then(() => clock.migrate());
  await clock.advance(60_000);
  expect(failedAtMs).toBe(50_000);
});

test('it refuses wrong arguments by name, and changes once it is closed', async () => {
  expect(() => new ManualClock({ now: Date.now() as never })).toThrow(/now must be a bigint/);
  expect(() => new ManualClock({ now: new Date(NaN) })).toThrow(/valid Date/);
  expect(() => new ManualClock({ now: new Date('2300-01-01') })).toThrow(/2262/);
  expect(() => new ManualClock({ errorNs: -1 })).toThrow(/errorNs/);
  const clock = new ManualClock();
  expect(() => clock.setStatus('fine' as never)).toThrow(/status must be one of/);
  await expect(clock.advance(-1)).rejects.toThrow(/ms must be zero or more/);
  await expect(clock.advance(Infinity)).rejects.toThrow(/2262/);
  clock.close();
  expect(thrownBy(() => clock.migrate()).code).toBe('EBADF');
  await expect(clock.advance(1)).rejects.toMatchObject({ code: 'EBADF' });
});

test('after a pause a plain stamp is out of order, and a fresh one is not', async () => {
  const paused = new ManualClock({ now: 0n, errorNs: 1000 });
  const peer = paused.peer();
  await paused.pause(5000);
  await peer.advance(1);
  expect([paused.nowNs(), peer.nowNs()]).toEqual([MS, 5001n * MS]);
  expect(paused.now().status).toBe('synchronized');
  expect(await paused.nextTimestamp()).toBe(MS + 1000n);
  expect(await paused.nextTimestamp({ fresh: true })).toBe(5001n * MS + 1000n);
  expect(paused.now()).toEqual(peer.now());
});

test("a pause holds up the clock's own waits and timeouts, and not its peer's", async () => {
  const [paused, log] = [new ManualClock({ now: 0n, errorNs: 0 }), []];
  const peer = paused.peer();
  const note = (name) => () => log.push([name, peer.nowNs()]);
  void paused.waitUntilPast(0n).then(note('wait'));
  void paused.waitUntilPast(99n * MS, { timeoutMs: 2 }).catch(note('timeout'));
  void peer.waitUntilPast(3n * MS).then(note('peer'));
  await Promise.all([paused.pause(3_600_000), paused.pause(1), paused.advance(10)]);
  expect(log).toEqual([
    ['peer', 3n * MS + 1n],
    ['wait', 3_600_001n * MS + 1n],
    ['timeout', 3_600_003n * MS],
  ]);
  paused.migrate();
  expect(paused.nowNs()).toBe(peer.nowNs());
  await expect(paused.pause(-1)).rejects.toThrow(RangeError);
});
