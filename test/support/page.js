'use strict';
// Lays out VMClock pages independently of the package, so that it is not checked against itself.
const fs = require('node:fs');

/** Each field's width in bytes, in order. */
const LAYOUT = {
  magic: 4,
  size: 4,
  version: 2,
  counterId: 1,
  timeType: 1,
  seqCount: 4,
  disruptionMarker: 8,
  flags: 8,
  padding: 2,
  clockStatus: 1,
  leapSecondSmearingHint: 1,
  taiOffsetSec: 2,
  leapIndicator: 1,
  counterPeriodShift: 1,
  counterValue: 8,
  counterPeriodFracSec: 8,
  counterPeriodEsterrorRateFracSec: 8,
  counterPeriodMaxerrorRateFracSec: 8,
  timeSec: 8,
  timeFracSec: 8,
  timeEsterrorNanosec: 8,
  timeMaxerrorNanosec: 8,
  vmGenerationCounter: 8,
};

const THIS_CPU = process.arch === 'arm64' ? 0 : 1;
const HEADER = { magic: 0x4b4c4356, size: 4096, version: 1, counterId: THIS_CPU, seqCount: 2 };

function page(fields = {}) {
  const values = { ...HEADER, ...fields };
  const parts = Object.entries(LAYOUT).map(([name, width]) =>
    Buffer.from(BigUint64Array.of(BigInt(values[name] ?? 0)).buffer, 0, width),
  );
  return Buffer.concat(parts, 4096);
}

/** A body in which every field is made from `n`, so that a mix of two cannot pass for one. */
function numberedBody(n) {
  const word = (i) => BigInt.asUintN(64, BigInt(n) * 0x9e3779b97f4a7c15n + BigInt(i));
  const byte = (i) => (n + i) & 0xff;
  return {
    disruptionMarker: BigInt(n),
    flags: word(1) | 0x100n,
    clockStatus: byte(2),
    leapSecondSmearingHint: byte(3),
    taiOffsetSec: (n << 16) >> 16,
    leapIndicator: byte(4),
    counterPeriodShift: byte(5),
    counterValue: word(6),
    counterPeriodFracSec: word(7),
    counterPeriodEsterrorRateFracSec: word(8),
    counterPeriodMaxerrorRateFracSec: word(9),
    timeSec: word(10),
    timeFracSec: word(11),
    timeEsterrorNanosec: word(12),
    timeMaxerrorNanosec: word(13),
    vmGenerationCounter: word(14),
  };
}

function isWhole(body) {
  const expected = numberedBody(Number(body.disruptionMarker));
  return Object.keys(expected).every((field) => body[field] === expected[field]);
}

/** Replaces a file's content without truncating it. */
function overwrite(path, bytes) {
  fs.writeFileSync(path, bytes, { flag: fs.existsSync(path) ? 'r+' : 'w' });
  return path;
}

const seqCountOf = (path) => fs.readFileSync(path).readUInt32LE(12);

module.exports = { isWhole, numberedBody, overwrite, page, seqCountOf, THIS_CPU };
