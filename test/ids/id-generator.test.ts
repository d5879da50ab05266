import * as crypto from 'node:crypto';
import * as fs from 'node:fs';
import { addon } from '../../lib/addon';
import { IdGenerator } from '../../lib/ids';
import { ManualClock } from '../../lib/testing';
import { defer } from '../support/cleanup';
import { newFake, openClock, pageFile, thrownBy } from '../support/clocks';
import { overwrite, page } from '../support/page';

const shapeOf = (version) =>
  new RegExp(`^[\\da-f]{8}-[\\da-f]{4}-${version}[\\da-f]{3}-[89ab][\\da-f]{3}-[\\da-f]{12}$`);
const msOf = (id) => parseInt(id.slice(0, 13).replace('-', ''), 16);
const many = (count, make) => Array.from({ length: count }, () => make());
const outOfOrder = (ids) => ids.filter((id, i) => i > 0 && id <= ids[i - 1]);

function replace(object, name, value) {
  const original = object[name];
  object[name] = value;
  defer(() => (object[name] = original));
}

/**
 * Two generators with the same memory, as clones have: Node's generator repeats for good, and the
 * addon's entropy until `wake`.
 */
function clones(clock) {
  const { gatherEntropy } = addon();
  replace(jest.requireActual<typeof crypto>('node:crypto'), 'randomBytes', Buffer.alloc);
  replace(addon(), 'gatherEntropy', () => new ArrayBuffer(96));
  const pair = [new IdGenerator(clock), new IdGenerator(clock)];
  return { pair, wake: () => replace(addon(), 'gatherEntropy', gatherEntropy) };
}

test('random ids are version 4, differ, and set each of their 122 free bits half the time', () => {
  const generator = new IdGenerator(new ManualClock());
  const ids = many(10_000, () => generator.randomUUID());
  expect(ids.filter((id) => !shapeOf(4).test(id))).toEqual([]);
  expect(new Set(ids).size).toBe(ids.length);
  const bits = ids.map((id) => BigInt(`0x1${id.replaceAll('-', '')}`).toString(2));
  const counts = many(129, () => 0).map((_, bit) => bits.filter((id) => id[bit] === '1').length);
  // Ten standard deviations.
  expect(counts.filter((count) => Math.abs(count - 5000) < 500)).toHaveLength(122);
});

test('version 7 ids carry the time, and sort in order while it stands still', async () => {
  const clock = new ManualClock({ now: new Date('2031-05-06T07:08:09.123Z') });
  const generator = new IdGenerator(clock);
  const ids = many(20_000, () => generator.uuidv7());
  await clock.advance(1);
  ids.push(generator.uuidv7());
  expect(ids.filter((id) => !shapeOf(7).test(id))).toEqual([]);
  expect(outOfOrder(ids)).toEqual([]);
  expect([...new Set(ids.map((id) => new Date(msOf(id)).toISOString().slice(17)))]).toEqual([
    '09.123Z',
    '09.124Z',
  ]);
});

test('they stay in order when the time steps back, the bound goes, or the counter runs out', () => {
  const fake = newFake({ maxErrorNs: 5e8 });
  const generator = new IdGenerator(openClock({ path: fake.path }));
  const changes = [
    () => fake.setMaxErrorNs(1000),
    () => fake.setOffsetNs(60e9),
    () => fake.setOffsetNs(0),
    ...many(500, () => () => fake.restoreSnapshot()),
    () => fake.setStatus('unknown'),
    () => fs.truncateSync(fake.path),
    () => {},
  ];
  const ids = changes.flatMap((change) => {
    const id = generator.uuidv7();
    change();
    return id;
  });
  expect(outOfOrder(ids)).toEqual([]);
  expect(msOf(ids.at(-1))).toBeGreaterThan(msOf(ids[2]));
  expect(msOf(ids.at(-1))).toBeLessThan(Date.now() + 61_000);
});

test.each([0, 1, 2, 3])('no id runs off the end of the pool, after %i of one word', (count) => {
  const generator = new IdGenerator(new ManualClock());
  many(1 + count, () => generator.uuidv7());
  // A word from beyond the end would be printed as zeros.
  const ids = many(2100, () => generator.randomUUID());
  expect(ids.filter((id) => id.endsWith('00000000'))).toEqual([]);
});

test.each(['utc', 'tai', 'smeared'])('on a clock in %s they carry Unix time', (timescale) => {
  const fake = newFake();
  fake.setOffsetNs(3600e9);
  const id = new IdGenerator(openClock({ path: fake.path, timescale })).uuidv7();
  expect(Math.abs(msOf(id) - Date.now() - 3_600_000)).toBeLessThan(10_000);
});

test("on a monotonic page they carry the system clock's", () => {
  const path = pageFile({ flags: 0x50, clockStatus: 2, timeType: 2, timeSec: 5 });
  const id = new IdGenerator(openClock({ path, timescale: 'monotonic' })).uuidv7();
  expect(Math.abs(msOf(id) - Date.now())).toBeLessThan(10_000);
});

test('before 1970 they carry zero', () => {
  const id = new IdGenerator(new ManualClock({ now: new Date(-5000) })).uuidv7();
  expect(id).toMatch(/^00000000-0000-7/);
});

describe.each(['uuidv7', 'randomUUID'])('%s in two clones', (method) => {
  const next = (pair) => new Set(pair.map((generator) => generator[method]().slice(14))).size;

  test.each(['migrate', 'restoreSnapshot'])('differs at the first call after %s', (change) => {
    const clock = new ManualClock();
    const { pair, wake } = clones(clock);
    expect(next(pair)).toBe(1);
    wake();
    expect(next(pair)).toBe(1);
    clock[change]();
    expect(next(pair)).toBe(2);
  });
});

test.each([
  ['its marker', { disruptionMarker: 1 }],
  ['its generation alone', { vmGenerationCounter: 1 }],
  ['its being readable', { magic: 1 }],
])('a change to %s on a real page is seen at the next call', (_, change) => {
  const fields = { flags: 0x100, counterId: 0xff };
  const path = pageFile(fields);
  const { pair, wake } = clones(openClock({ path }));
  expect(pair[0].randomUUID()).toBe(pair[1].randomUUID());
  wake();
  overwrite(path, page({ ...fields, ...change, seqCount: 4 }));
  expect(pair[0].randomUUID()).not.toBe(pair[1].randomUUID());
});

test("entropy comes from the kernel, the counter and the CPU's instruction if there is one", () => {
  const hasInstruction = /\b(rdrand|rng)\b/.test(fs.readFileSync('/proc/cpuinfo', 'utf8'));
  const [a, b] = many(2, () => new BigUint64Array(addon().gatherEntropy()));
  const differs = (at) => a[at] !== b[at];
  expect([0, 4, 8].map(differs)).toEqual([true, hasInstruction, true]);
});

test('it needs an open Clock', () => {
  expect(() => new IdGenerator(Date as never)).toThrow(/clock must be a Clock/);
  const clock = new ManualClock();
  const generator = new IdGenerator(clock);
  clock.close();
  expect(thrownBy(() => generator.randomUUID()).code).toBe('EBADF');
});
