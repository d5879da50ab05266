'use strict';
// Stands in for the ClockBound daemon, byte by byte and independently of the package.

const NS_PER_SEC = 1_000_000_000n;

function putTimestamp(bytes, offset, ns) {
  bytes.writeBigInt64LE(ns / NS_PER_SEC, offset);
  bytes.writeBigInt64LE(ns % NS_PER_SEC, offset + 8);
}

/** A v3 segment takes `counter`, `asOfNs`, `period` and `shift`; `timeOf` gives real ones. */
function segment(layout, fields = {}) {
  const v3 = layout === 3;
  const { asOfNs = process.hrtime.bigint(), voidAfterNs = asOfNs + 1000n * NS_PER_SEC } = fields;
  const bytes = Buffer.alloc(v3 ? 104 : 80);
  bytes.writeUInt32LE(fields.magic ?? 0x414d5a4e, 0);
  bytes.writeUInt32LE(0x43420200, 4);
  bytes.writeUInt32LE(fields.size ?? bytes.length, 8);
  bytes.writeUInt16LE(fields.version ?? (v3 ? 0x0303 : 2), 12);
  bytes.writeUInt16LE(fields.generation ?? 2, 14);
  putTimestamp(bytes, v3 ? 24 : 16, asOfNs);
  putTimestamp(bytes, v3 ? 40 : 32, voidAfterNs);

  const claim = v3 ? 72 : 48;
  bytes.writeBigInt64LE(fields.boundNs ?? 100_000n, claim);
  bytes.writeBigUInt64LE(fields.marker ?? 0n, claim + 8);
  bytes.writeUInt32LE(fields.driftPpb ?? 1_000_000, claim + 16);
  bytes.writeInt32LE(fields.status ?? 1, claim + 20);
  bytes[claim + 24] = fields.disruptionSupport ?? 1;
  if (v3) {
    bytes.writeBigUInt64LE(fields.counter, 16);
    bytes.writeBigUInt64LE(fields.period, 56);
    bytes.writeBigUInt64LE(fields.periodError ?? 0n, 64);
    bytes[97] = fields.shift;
    bytes[98] = fields.periodErrorShift ?? 0;
  }
  return bytes;
}

/** The v3 time fields that match a body from a precise fake device. */
function timeOf(body) {
  const fractionNs = (body.timeFracSec * NS_PER_SEC) >> 64n;
  return {
    counter: body.counterValue,
    asOfNs: (body.timeSec + BigInt(body.taiOffsetSec)) * NS_PER_SEC + fractionNs,
    period: body.counterPeriodFracSec,
    shift: body.counterPeriodShift,
  };
}

module.exports = { segment, timeOf };
