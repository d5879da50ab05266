import { mkdirSync } from 'node:fs';
import { dirname } from 'node:path';
import { hotCall } from '../../addon';
import { absolute, checkPath } from '../../arguments';
import { quote, ShmError } from '../../errors';
import { fileError, fromFsError, type NativeError } from '../../addon/file-errors';
import { OpenFile } from '../../addon/open-file';
import { type NativeFileLatch, perform, syncAddon } from '../addon';
import { poll, timeoutOf, type TimeoutOptions } from '../blocking';
import { LATCH_FORMAT, prepareLatchFile, readPayloadBytes } from './latch-format';
import { checkByteLength, copy, Stage } from '../payload';

const readFileLatch = hotCall('readFileLatch');
const writeFileLatch = hotCall('writeFileLatch');

/** A `Latch` in a file, for sharing among processes. */
export class FileLatch {
  readonly path: string;
  readonly byteLength: number;
  readonly #writable: boolean;
  readonly #native: NativeFileLatch;
  readonly #stage: Stage;

  /** Creates the file, or carries on with its payload, as its only writer. */
  static openWriter(path: string, byteLength: number): FileLatch {
    return new FileLatch(path, checkByteLength('byteLength', byteLength));
  }

  static openReader(path: string): FileLatch {
    return new FileLatch(path, undefined);
  }

  private constructor(path: string, bytesToWrite: number | undefined) {
    this.path = checkPath('path', path);
    this.#writable = bytesToWrite !== undefined;
    this.#native = new (syncAddon().FileLatch)();
    try {
      if (this.#writable) mkdirSync(dirname(path), { recursive: true });
      this.#check(this.#native.open(absolute(path), this.#writable));
      const file = new OpenFile(this.#native.fd());
      if (bytesToWrite !== undefined) prepareLatchFile(file, path, bytesToWrite);
      this.byteLength = readPayloadBytes(file, path);
      this.#stage = new Stage(this.byteLength);
      this.#check(this.#native.map(this.byteLength, this.#stage.words));
    } catch (error) {
      this.close();
      throw fromFsError(error, path, LATCH_FORMAT);
    }
  }

  /** Copies the latest payload into `target`. Throws `EPROTO` while the file is truncated. */
  read<View extends ArrayBufferView>(target: View, options?: TimeoutOptions): View {
    const timeoutMs = timeoutOf(options);
    const staged = this.#stage.match('target', target);
    if (!perform(readFileLatch, this.#native)) this.#again(readFileLatch, timeoutMs);
    copy(target, staged);
    return target;
  }

  write(source: ArrayBufferView): void {
    if (!this.#writable) {
      const message = `${quote(this.path)} is open for reading only. Use FileLatch.openWriter().`;
      throw new ShmError('Syscall', message, { code: 'EBADF', path: this.path });
    }
    copy(this.#stage.match('source', source), source);
    if (!perform(writeFileLatch, this.#native)) this.#again(writeFileLatch, timeoutOf(undefined));
  }

  close(): void {
    this.#native.close();
  }

  [Symbol.dispose](): void {
    this.close();
  }

  #again(call: () => void, timeoutMs: number): void {
    const attempt = (): boolean => {
      this.#check(this.#native.recover());
      return perform(call, this.#native);
    };
    poll(attempt, 'a pause in the writes to a FileLatch', timeoutMs);
  }

  #check(error: NativeError | undefined): void {
    if (error) throw fileError(error, this.path, LATCH_FORMAT);
  }
}
