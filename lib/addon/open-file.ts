import { addon } from './index';

/** A file that the addon has open, which Deno's `node:fs` would not take. It throws as that does. */
export class OpenFile {
  constructor(readonly fd: number) {}

  get sizeBytes(): number {
    return checked('fstat', addon().fileSize(this.fd));
  }

  get mode(): number {
    return checked('fstat', addon().fileMode(this.fd));
  }

  /** Fewer than `length` bytes at the file's end. */
  read(position: number, length: number): Buffer {
    const bytes = Buffer.alloc(length);
    return bytes.subarray(0, checked('read', addon().fileRead(this.fd, bytes, position)));
  }

  write(position: number, bytes: Uint8Array): void {
    for (let done = 0; done < bytes.length;) {
      done += checked('write', addon().fileWrite(this.fd, bytes.subarray(done), position + done));
    }
  }

  truncate(sizeBytes: number): void {
    checked('ftruncate', addon().fileTruncate(this.fd, sizeBytes));
  }

  chmod(mode: number): void {
    checked('fchmod', addon().fileChmod(this.fd, mode));
  }
}

function checked(syscall: string, result: number): number {
  if (result >= 0) return result;
  throw Object.assign(new Error(`${syscall} failed`), { errno: result, syscall });
}
