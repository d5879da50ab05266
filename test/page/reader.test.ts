import { execFileSync } from 'node:child_process';
import * as fs from 'node:fs';
import { constants } from 'node:os';
import { defaultBody, ShmError, VMClockShmReader, VMClockShmWriter } from '../../lib';
import { closing, defer, tempFolder, tempPath } from '../support/cleanup';
import { pageFile, snapshotOf, thrownBy } from '../support/clocks';
import { numberedBody, overwrite, page, THIS_CPU } from '../support/page';
import { eventually } from '../support/processes';

const open = (path?, options?) => closing(new VMClockShmReader(path, options));

test('gives the header, and every field exactly', () => {
  const reader = open(pageFile({ ...numberedBody(40_000), timeType: 1 }));
  expect(reader.header).toEqual({
    magic: 0x4b4c4356,
    size: 4096,
    version: 1,
    counterId: THIS_CPU,
    timeType: 1,
  });
  expect(reader.snapshot()).toEqual(numberedBody(40_000));
});

test('gives one frozen object until the page changes, even if the count does not', () => {
  const path = pageFile();
  const reader = open(path);
  const first = reader.snapshot();
  expect(Object.isFrozen(first)).toBe(true);
  snapshotOf(pageFile({ timeSec: 9 }));
  expect(reader.snapshot()).toBe(first);

  fs.writeFileSync(path, page({ disruptionMarker: 7 }));
  expect(reader.snapshot().disruptionMarker).toBe(7n);
  expect(first).toEqual(defaultBody());
});

test('reads a page at count 0', () => {
  expect(snapshotOf(pageFile({ seqCount: 0, timeSec: 5 })).timeSec).toBe(5n);
});

test.each([
  ['a whole page', {}, 4096, 3n],
  ['a dump that just holds it', {}, 112, 3n],
  ['a dump that ends before it', {}, 104, undefined],
  ['a size field that leaves it out', { size: 104 }, 4096, undefined],
  ['a page without the flag', { flags: 0 }, 4096, undefined],
])('the generation counter of %s', (_, fields, length, expected) => {
  const bytes = page({ flags: 0x100, vmGenerationCounter: 3, ...fields }).subarray(0, length);
  expect(snapshotOf(overwrite(tempPath(), bytes)).vmGenerationCounter).toBe(expected);
});

test('takes its default path from VMCLOCK_PATH', () => {
  process.env.VMCLOCK_PATH = pageFile({ timeSec: 8 });
  defer(() => delete process.env.VMCLOCK_PATH);
  expect(open().snapshot().timeSec).toBe(8n);
});

test.each([
  ['an empty file', Buffer.alloc(0), 'SegmentNotInitialized', /empty/],
  ['zeros', Buffer.alloc(4096), 'SegmentNotInitialized', /not yet initialized/],
  ['version 0', page({ version: 0 }), 'SegmentNotInitialized', /not yet initialized/],
  ['version 2', page({ version: 2 }), 'SegmentVersionNotSupported', /version 2/],
  ['a wrong magic', page({ magic: 0x1234, seqCount: 1 }), 'SegmentMalformed', /0x00001234/],
  ['a hex dump', page().toString('hex'), 'SegmentMalformed', /hex dump/],
  ['a small size field', page({ size: 103 }), 'SegmentMalformed', /103 bytes/],
  ['a short file', page().subarray(0, 103), 'SegmentMalformed', /103 bytes long/],
])('refuses %s, at open and at a later snapshot', (_, bytes, kind, message) => {
  const path = pageFile({ timeMaxerrorNanosec: 2n ** 63n });
  const reader = open(path);
  reader.snapshot();
  fs.writeFileSync(path, bytes);

  for (const error of [thrownBy(() => open(path)), thrownBy(() => reader.snapshot())]) {
    expect(error).toBeInstanceOf(ShmError);
    expect(error).toMatchObject({ code: 'EPROTO', errno: -constants.errno.EPROTO, kind, path });
    expect(error.message).toMatch(message);
  }
});

test('refuses a missing file, a folder and a FIFO', () => {
  const [missing, fifo] = [tempPath('a\x1b\nb'), tempPath()];
  execFileSync('mkfifo', [fifo]);
  const error = thrownBy(() => open(missing));
  expect(error).toMatchObject({ code: 'ENOENT', errno: -2, kind: 'Syscall', syscall: 'open' });
  expect(error.message).toContain('a\\u001b\\nb');
  expect(thrownBy(() => open(tempFolder())).code).toBe('EISDIR');
  expect(thrownBy(() => open(fifo)).kind).toBe('SegmentMalformed');
});

test.each([
  ['a\0b', {}, TypeError, /path.*NUL/],
  ['', {}, TypeError, /path/],
  [7, {}, TypeError, /path/],
  ['x', null, TypeError, /options/],
  ['x', { timeout: 1 }, TypeError, /"timeout".*timeoutMs/],
  ['x', { timeoutMs: '1' }, TypeError, /timeoutMs/],
  ['x', { timeoutMs: NaN }, RangeError, /timeoutMs/],
])('refuses the arguments %j, %j', (path, options, type, message) => {
  expect(() => open(path, options)).toThrow(type);
  expect(() => open(path, options)).toThrow(message);
});

test('is closed by close() and by Symbol.dispose, twice over', () => {
  const reader = open(pageFile());
  reader.snapshot();
  reader[Symbol.dispose]();
  expect(thrownBy(() => reader.snapshot())).toMatchObject({ code: 'EBADF', kind: 'Closed' });
  reader.close();
});

test('waits once for an update that never finishes, asleep, and never gives the old body', () => {
  const path = pageFile();
  const reader = open(path, { timeoutMs: 300 });
  reader.snapshot();
  overwrite(path, page({ seqCount: 3 }));

  const [startMs, switches] = [performance.now(), process.resourceUsage().voluntaryContextSwitches];
  expect(thrownBy(() => reader.snapshot())).toMatchObject({
    code: 'ETIMEDOUT',
    kind: 'UpdateTimedOut',
  });
  expect(performance.now() - startMs).toBeGreaterThanOrEqual(300);
  expect(process.resourceUsage().voluntaryContextSwitches).toBeGreaterThan(switches);
  // If these waited too, they would take five minutes and fail the test.
  for (let i = 0; i < 1000; i++) expect(thrownBy(() => reader.snapshot()).code).toBe('ETIMEDOUT');

  overwrite(path, page({ seqCount: 4, timeSec: 1 }));
  expect(reader.snapshot().timeSec).toBe(1n);
});

describe.each([0, 10, 60, 103])('a file cut to %i bytes', (length) => {
  test('fails the reader and the writer until it is whole again', () => {
    const path = tempPath();
    const writer = closing(new VMClockShmWriter(path));
    const reader = open(path);
    reader.snapshot();
    writer.update({ disruptionMarker: 1n });
    fs.truncateSync(path, length);

    for (let i = 0; i < 2; i++) {
      expect(thrownBy(() => reader.snapshot()).code).toBe('EPROTO');
      expect(thrownBy(() => writer.write(defaultBody())).code).toBe('EPROTO');
    }
    fs.writeFileSync(path, page(numberedBody(2)));
    expect(reader.snapshot()).toEqual(numberedBody(2));
    writer.write(numberedBody(3));
    expect(reader.snapshot()).toEqual(numberedBody(3));
  });
});

test('follows a file that is deleted and made again', async () => {
  const path = pageFile();
  const reader = open(path);
  reader.snapshot();
  fs.renameSync(pageFile({ timeSec: 4 }), path);
  await eventually(() => expect(reader.snapshot().timeSec).toBe(4n));
});
