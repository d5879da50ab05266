// A latch file's header, and how one is made. docs/formats.md has the layout.
import type { OpenFile } from '../../addon/open-file';
import { quote, ShmError } from '../../errors';
import { type Fault, fileError, type FileFormat } from '../../addon/file-errors';
import { LARGEST_PAYLOAD_BYTES } from '../payload';
import { LINE_BYTES, wholeLines } from '../shared';

const MAGIC = Buffer.from('vmlatch\n');
const END_MARK = Buffer.from('vmclock\n');
const END_MARK_ALIGNMENT = 64 * 1024;
const VERSION = 1;
const [VERSION_AT, PAYLOAD_BYTES_AT, HEADER_BYTES] = [8, 12, 16];

export const LATCH_FORMAT: FileFormat = {
  name: 'a latch file',
  producer: 'a new FileLatch writer',
  fileTypes: 'a regular file',
  smallestSize: 'all of its header and payload',
  versions: `version ${VERSION}`,
  advise: (code) => (code === 'EACCES' ? "Check the file's owner and permissions." : undefined),
};

/** Checks the header, and gives the payload's length. */
export function readPayloadBytes(file: OpenFile, path: string): number {
  const header = file.read(0, HEADER_BYTES);
  const failure = (fault: Fault, found = 0): ShmError =>
    fileError({ fault, found }, path, LATCH_FORMAT);

  if (header.every((byte) => byte === 0)) throw failure('NotInitialized');
  if (header.length < HEADER_BYTES) throw failure('FileTooShort', header.length);
  if (!MAGIC.equals(header.subarray(0, MAGIC.length)))
    throw failure('WrongMagic', header.readUInt32LE());
  const version = header.readUInt32LE(VERSION_AT);
  if (version !== VERSION) throw failure('WrongVersion', version);
  const payloadBytes = header.readUInt32LE(PAYLOAD_BYTES_AT);
  if (payloadBytes < 1 || payloadBytes > LARGEST_PAYLOAD_BYTES) throw failure('BadValue');
  return payloadBytes;
}

/** Leaves a whole latch as it is, makes an empty or cut one afresh, and refuses anything else. */
export function prepareLatchFile(file: OpenFile, path: string, payloadBytes: number): void {
  const header = Buffer.alloc(HEADER_BYTES);
  MAGIC.copy(header);
  header.writeUInt32LE(VERSION, VERSION_AT);
  header.writeUInt32LE(payloadBytes, PAYLOAD_BYTES_AT);

  const found = file.read(0, HEADER_BYTES);
  const isZeros = (): boolean =>
    file.sizeBytes <= END_MARK_ALIGNMENT &&
    file.read(0, END_MARK_ALIGNMENT).every((byte) => byte === 0);
  if (!found.equals(header.subarray(0, found.length)) && !isZeros()) {
    const isLatch = MAGIC.equals(found.subarray(0, MAGIC.length));
    const what = isLatch ? `a latch of ${readPayloadBytes(file, path)} bytes` : 'no latch';
    throw new ShmError(
      'Syscall',
      `${quote(path)} holds ${what}, not one of ${payloadBytes}. Move it away, or use another path.`,
      { code: 'EEXIST', path },
    );
  }

  const endMarkAt =
    Math.ceil((LINE_BYTES + 2 * wholeLines(payloadBytes)) / END_MARK_ALIGNMENT) *
    END_MARK_ALIGNMENT;
  if (file.read(endMarkAt, END_MARK.length).equals(END_MARK)) return;
  // Real zeros, so that a full disk is an error now and not a fault later. The mark goes in last.
  file.write(0, Buffer.concat([header], endMarkAt));
  file.write(endMarkAt, END_MARK);
}
