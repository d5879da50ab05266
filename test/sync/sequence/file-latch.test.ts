import * as fs from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { FileLatch } from '../../../lib/sync';
import { closing, tempFolder, tempPath } from '../../support/cleanup';
import { thrownBy } from '../../support/clocks';
import { overwrite } from '../../support/page';
import { eventually, startScript } from '../../support/processes';

const openWriter = (path, length = 4) => closing(FileLatch.openWriter(path, length));
const openReader = (path) => closing(FileLatch.openReader(path));
const valueOf = (latch) => latch.read(new Int32Array(1))[0];

/** Format 1, byte for byte. Every later release has to open this. */
function formatOne() {
  const bytes = Buffer.alloc(65_544);
  bytes.write('vmlatch\n\x01\0\0\0\x04\0\0\0\x01\0\0\0');
  bytes.writeInt32LE(42, 128);
  bytes.write('vmclock\n', 65_536);
  return bytes;
}

test('writes and reads format 1', () => {
  const path = tempPath('folder/latch');
  openWriter(path).write(Int32Array.of(42));
  expect(fs.readFileSync(path).equals(formatOne())).toBe(true);
  const stored = overwrite(tempPath(), formatOne());
  expect([valueOf(openReader(stored)), valueOf(openWriter(stored))]).toEqual([42, 42]);
});

test('takes a file of zeros as empty', () => {
  expect(valueOf(openWriter(overwrite(tempPath(), Buffer.alloc(4096))))).toBe(0);
});

test('has one writer at a time, and readers cannot write', () => {
  const path = tempPath();
  const writer = openWriter(path);
  expect(thrownBy(() => openWriter(path)).code).toBe('EBUSY');
  expect(() => openReader(path).write(Int32Array.of(1))).toThrow(/reading only/);
  writer[Symbol.dispose]();
  expect(thrownBy(() => valueOf(writer)).kind).toBe('Closed');
  openWriter(path);
});

test.each([
  [
    'other content',
    Buffer.from('some notes, long enough to be a header'),
    'SegmentMalformed',
    'EEXIST',
  ],
  ['a later version', formatOne().fill(2, 8, 9), 'SegmentVersionNotSupported', 'EPROTO'],
  ['an impossible length', formatOne().fill(0xff, 12, 16), 'SegmentMalformed', 'EPROTO'],
])('refuses %s and leaves it alone', (_, bytes, readerKind, writerCode) => {
  const path = overwrite(tempPath(), bytes);
  expect([thrownBy(() => openReader(path)).kind, thrownBy(() => openWriter(path)).code]).toEqual([
    readerKind,
    writerCode,
  ]);
  expect(fs.readFileSync(path).equals(bytes)).toBe(true);
});

test('refuses another length, a folder and a missing file', () => {
  expect(() => openWriter(overwrite(tempPath(), formatOne()), 8)).toThrow(/a latch of 4 bytes/);
  expect([tempFolder(), tempPath()].map((path) => thrownBy(() => openReader(path)).code)).toEqual([
    'EISDIR',
    'ENOENT',
  ]);
});

test.each([0, 130, 65_540])(
  'cut to %i bytes, it fails until a new writer makes it afresh',
  (length) => {
    const path = overwrite(tempPath(), formatOne());
    const [writer, reader] = [openWriter(path), openReader(path)];
    fs.truncateSync(path, length);
    expect(thrownBy(() => valueOf(reader)).code).toBe('EPROTO');
    expect(thrownBy(() => writer.write(Int32Array.of(1))).code).toBe('EPROTO');
    writer.close();
    openWriter(path).write(Int32Array.of(7));
    expect(valueOf(reader)).toBe(7);
  },
);

test('a reader follows a file that is made again', async () => {
  const path = overwrite(tempPath(), formatOne());
  const reader = openReader(path);
  fs.rmSync(path);
  openWriter(path).write(Int32Array.of(8));
  await eventually(() => expect(valueOf(reader)).toBe(8));
});

test('a reader never waits for a writer that is stopped or killed in mid-write', async () => {
  const path = tempPath();
  const words = new Int32Array(2 ** 18);
  for (let life = 0; life < 3; life++) {
    const { child, done, prints } = startScript(
      `const latch = require('vmclock/sync').FileLatch.openWriter(path, 2 ** 20);
       const payloads = [1, 2, 3].map((n) => new Int32Array(2 ** 18).fill(n));
       console.log('writing');
       for (;;) for (const payload of payloads) latch.write(payload);`,
      { PAGE: path },
    );
    await prints('writing');
    const reader = openReader(path);
    const expectWhole = () => expect(new Set(reader.read(words, { timeoutMs: 0 })).size).toBe(1);
    for (let stop = 0; stop < 8; stop++) {
      child.kill('SIGCONT');
      await sleep(3);
      child.kill('SIGSTOP');
      await eventually(() =>
        expect(fs.readFileSync(`/proc/${child.pid}/stat`, 'utf8')).toMatch(/\) T /),
      );
      expectWhole();
    }
    child.kill('SIGKILL');
    await done;
    expectWhole();
  }
});
