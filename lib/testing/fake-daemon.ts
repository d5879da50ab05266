// Publishes a version 3 ClockBound segment, as native/core/clockbound/abi.h lays it out.
import * as fs from 'node:fs';
import { quote, ShmError } from '../errors';
import { VMClockClockStatus } from '../segment/abi';
import type { Calibration } from './calibration';

const SEGMENT_BYTES = 104;
const HEADER = Buffer.from(Uint32Array.of(0x414d5a4e, 0x43420200, SEGMENT_BYTES).buffer);
const AT = {
  version: 12,
  generation: 14,
  counter: 16,
  asOf: 24,
  voidAfter: 40,
  period: 56,
  boundNs: 72,
  marker: 80,
  driftPpb: 88,
  status: 92,
  disruptionSupport: 96,
  periodShift: 97,
};

const NS_PER_SEC = 1_000_000_000n;
const VOID_AFTER_NS = 1000n * NS_PER_SEC;
const STATUS_CODES: Partial<Record<number, number>> = {
  [VMClockClockStatus.Synchronized]: 1,
  [VMClockClockStatus.FreeRunning]: 2,
};

/** Whoever makes one holds the lock on the page beside it, and so is its only writer. */
export class FakeDaemon {
  readonly #fd: number;
  #generation: number;

  constructor(readonly path: string) {
    this.#fd = fs.openSync(path, fs.constants.O_RDWR | fs.constants.O_CREAT);
    try {
      this.#generation = this.#takeOver();
    } catch (error) {
      this.close();
      throw error;
    }
  }

  publish(time: Calibration, marker: bigint, status: VMClockClockStatus): void {
    // Zero would mean that nothing has been written.
    this.#generation = (this.#generation + 2) & 0xffff || 2;
    const bytes = encode(time, marker, status);
    bytes.writeUInt16LE(this.#generation, AT.generation);

    // A write() may copy a byte at a time, so the generation's low byte alone opens and ends the
    // update. The file's lock, taken and released by each, pairs with the fences in seqcount.h.
    const low = this.#generation & 0xff;
    fs.writeSync(this.#fd, Uint8Array.of(low - 1), 0, 1, AT.generation);
    bytes[AT.generation] = low - 1;
    fs.writeSync(this.#fd, bytes, 0, bytes.length, 0);
    fs.writeSync(this.#fd, Uint8Array.of(low), 0, 1, AT.generation);
  }

  close(): void {
    fs.closeSync(this.#fd);
  }

  /** Gives the generation to carry on from. */
  #takeOver(): number {
    const found = Buffer.alloc(SEGMENT_BYTES);
    const length = fs.readSync(this.#fd, found, 0, found.length, 0);
    if (length > 0 && !HEADER.equals(found.subarray(0, HEADER.length))) {
      const message = `${quote(this.path)} is no ClockBound segment. Move it away, or use another path.`;
      throw new ShmError('Syscall', message, { code: 'EEXIST', path: this.path });
    }
    // The service under test may run as another user.
    fs.fchmodSync(this.#fd, 0o644);
    return found.readUInt16LE(AT.generation) & ~1;
  }
}

function encode(time: Calibration, marker: bigint, status: VMClockClockStatus): Buffer {
  const bytes = Buffer.concat([HEADER], SEGMENT_BYTES);
  const putTime = (ns: bigint, at: number): void => {
    bytes.writeBigInt64LE(ns / NS_PER_SEC, at);
    bytes.writeBigInt64LE(ns % NS_PER_SEC, at + 8);
  };
  bytes.writeUInt16LE(0x0303, AT.version);
  bytes.writeBigUInt64LE(time.counter, AT.counter);
  putTime(time.realtimeNs, AT.asOf);
  putTime(time.realtimeNs + VOID_AFTER_NS, AT.voidAfter);
  bytes.writeBigUInt64LE(time.period, AT.period);
  bytes.writeBigInt64LE(time.errorNs, AT.boundNs);
  bytes.writeBigUInt64LE(marker, AT.marker);
  bytes.writeUInt32LE(Number((time.periodMaxerror * NS_PER_SEC) / time.period) + 1, AT.driftPpb);
  bytes.writeInt32LE(STATUS_CODES[status] ?? 0, AT.status);
  bytes[AT.disruptionSupport] = 1;
  bytes[AT.periodShift] = time.shift;
  return bytes;
}
