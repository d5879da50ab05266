import { execFileSync } from 'node:child_process';
import * as fs from 'node:fs';
import { dirname, join } from 'node:path';
import * as fc from 'fast-check';
import { defaultBody, VMClockShmReader, VMClockShmWriter } from '../../lib';
import { closing, tempFolder, tempPath } from '../support/cleanup';
import { pageFile, snapshotOf, thrownBy } from '../support/clocks';
import { numberedBody, overwrite, page, seqCountOf, THIS_CPU } from '../support/page';
import { runScript } from '../support/processes';

const open = (path, options?) => closing(new VMClockShmWriter(path, options));
const modeOf = (path) => fs.statSync(path).mode & 0o777;

describe('a cold start', () => {
  test('makes folders and a page that all can read, whatever the umask', async () => {
    const path = join(tempFolder(), 'a/b/page');
    await runScript('process.umask(0o077); new VMClockShmWriter(path);', { PAGE: path });
    expect([path, dirname(path), dirname(dirname(path))].map(modeOf)).toEqual([
      0o644, 0o755, 0o755,
    ]);
    expect(fs.statSync(path).size).toBe(4096);
    const reader = closing(new VMClockShmReader(path));
    expect(reader.header).toMatchObject({ size: 4096, counterId: THIS_CPU, timeType: 1 });
    expect(reader.snapshot()).toEqual(defaultBody());
  });

  test('backs up foreign content, as private as it was, over no earlier backup', () => {
    const path = tempPath();
    const secret = Buffer.alloc(64 * 1024, 'secret');
    fs.writeFileSync(path, secret, { mode: 0o600 });
    fs.writeFileSync(`${path}.bak`, 'older');
    open(path);
    expect(fs.readFileSync(`${path}.bak`, 'utf8')).toBe('older');
    expect(fs.readFileSync(`${path}.bak.1`).equals(secret)).toBe(true);
    expect([modeOf(`${path}.bak.1`), modeOf(path)]).toEqual([0o600, 0o644]);
    expect(fs.readFileSync(path).includes('secret')).toBe(false);
    expect(snapshotOf(path)).toEqual(defaultBody());
  });

  test('makes no backup of zeros', () => {
    const path = overwrite(tempPath(), Buffer.alloc(200));
    open(path);
    expect(fs.readdirSync(dirname(path))).toEqual(['page']);
  });

  test('refuses a large foreign file, leaves it alone and lets go of it', () => {
    const content = Buffer.alloc(64 * 1024 + 1, 'VCLK,starts,like,a,page\n');
    const path = overwrite(tempPath(), content);
    for (let i = 0; i < 2; i++) expect(thrownBy(() => open(path)).code).toBe('EEXIST');
    expect(fs.readFileSync(path).equals(content)).toBe(true);
  });

  test('refuses what is not a regular file', () => {
    const fifo = tempPath();
    execFileSync('mkfifo', [fifo]);
    expect(thrownBy(() => open(fifo)).kind).toBe('SegmentMalformed');
    expect(thrownBy(() => open(tempFolder())).code).toBe('EISDIR');
    expect(thrownBy(() => open(join(pageFile(), 'a/b')))).toMatchObject({
      kind: 'Syscall',
      code: 'ENOTDIR',
    });
  });
});

describe('a warm start', () => {
  test('changes nothing, and carries on the count through its wrap', () => {
    const fields = { ...numberedBody(5), counterId: 0xff, seqCount: 0xfffffffc };
    const path = pageFile(fields);
    const writer = open(path);
    expect(fs.readFileSync(path).equals(page(fields))).toBe(true);

    const reader = closing(new VMClockShmReader(path));
    for (const count of [0xfffffffe, 0, 2]) {
      writer.write(numberedBody(count >>> 8));
      expect([seqCountOf(path), reader.snapshot()]).toEqual([count, numberedBody(count >>> 8)]);
    }
  });

  test('leaves an odd count odd until a whole write', () => {
    const path = pageFile({ seqCount: 7 });
    const writer = open(path);
    expect(thrownBy(() => writer.update({ timeSec: 1n })).kind).toBe('UpdateTimedOut');
    expect(seqCountOf(path)).toBe(7);
    writer.write(defaultBody());
    expect(seqCountOf(path)).toBe(8);
  });

  test('keeps a 104-byte page that size', () => {
    const path = overwrite(tempPath(), page({ size: 104 }).subarray(0, 104));
    const writer = open(path);
    expect(() => writer.write(numberedBody(1))).toThrow(/vmGenerationCounter/);
    writer.update({ timeSec: 3n });
    expect([fs.statSync(path).size, snapshotOf(path).timeSec]).toEqual([104, 3n]);
  });
});

test.each([
  ['other options', {}, { counterId: 0xff, timeType: 2 }],
  ['another version', { version: 2 }, {}],
])('%s start cold in place, and a live reader notices', (_, fields, options) => {
  const path = pageFile(numberedBody(1));
  fs.appendFileSync(path, Buffer.alloc(4096));
  const reader = closing(new VMClockShmReader(path));
  reader.snapshot();
  overwrite(path, page({ ...numberedBody(1), ...fields }));

  open(path, options);
  expect(reader.snapshot()).toEqual(defaultBody());
  expect(reader.header).toMatchObject({ version: 1, timeType: 1, ...options });
  expect([seqCountOf(path), fs.statSync(path).size]).toEqual([4, 8192]);
});

test('a live reader sees the generation counter of a page that has grown', () => {
  const path = overwrite(tempPath(), page({ size: 104 }).subarray(0, 104));
  const reader = closing(new VMClockShmReader(path));
  reader.snapshot();
  open(path, { timeType: 1 }).write(numberedBody(1));
  expect(reader.snapshot()).toEqual(numberedBody(1));
});

test('a path has one writer at a time', () => {
  const path = tempPath();
  const first = open(path);
  expect(thrownBy(() => open(path))).toMatchObject({ code: 'EBUSY', kind: 'WriterActive' });
  first.close();
  open(path).write(numberedBody(1));
  expect(thrownBy(() => first.write(defaultBody())).code).toBe('EBADF');
  expect(thrownBy(() => first.update({})).code).toBe('EBADF');
});

test('lays any body out as the ABI does', () => {
  const path = tempPath();
  const writer = open(path);
  fc.assert(
    fc.property(fc.nat(), (n) => {
      writer.write(numberedBody(n));
      expect(fs.readFileSync(path).subarray(16, 112)).toEqual(
        page(numberedBody(n)).subarray(16, 112),
      );
    }),
  );
});

test('update() keeps the other fields', () => {
  const path = pageFile(numberedBody(9));
  open(path).update({ taiOffsetSec: -37, timeSec: undefined });
  expect(snapshotOf(path)).toEqual({ ...numberedBody(9), taiOffsetSec: -37 });
});

test('a getter that uses the package cannot spoil the body', () => {
  const [path, other] = [tempPath(), pageFile(numberedBody(2))];
  const get = () => snapshotOf(other) && numberedBody(1).timeSec;
  open(path).write(Object.defineProperty(numberedBody(1), 'timeSec', { get }));
  expect(snapshotOf(path)).toEqual(numberedBody(1));
});

test.each([
  ['timeSec', 1, TypeError],
  ['timeSec', -1n, RangeError],
  ['vmGenerationCounter', 2n ** 64n, RangeError],
  ['vmGenerationCounter', null, TypeError],
  ['clockStatus', 256, RangeError],
  ['clockStatus', 'synchronized', TypeError],
  ['taiOffsetSec', 32768, RangeError],
  ['leapIndicator', 0.5, RangeError],
])('refuses %s = %p before touching the page', (field, value, type) => {
  const path = pageFile();
  const writer = open(path);
  expect(() => writer.write({ ...numberedBody(1), [field]: value })).toThrow(type);
  expect(() => writer.update({ [field]: value })).toThrow(field);
  expect(fs.readFileSync(path).equals(page())).toBe(true);
});

test('refuses a misspelt or missing field, and a bad option before making the file', () => {
  const path = tempPath();
  expect(() => open(path, { counterId: 256 })).toThrow(/counterId/);
  expect(fs.existsSync(path)).toBe(false);
  const writer = open(path);
  expect(() => writer.update({ marker: 1n } as never)).toThrow(/"marker"/);
  expect(() => writer.write({} as never)).toThrow(/disruptionMarker/);
});
