'use strict';
// Writes the fuzzer's first inputs into a folder: valid segments and replies, each near something that matters.
const fs = require('node:fs');
const { segment } = require('../support/clockbound');
const { replyTo } = require('../support/ntp-server');
const { page } = require('../support/page');

const NEW_YEAR_SEC = 1_798_761_600n;
const PERIOD = 9_903_520_314_283_042_199n; // 1 ns at a shift of 29
const time = { flags: 0x51, clockStatus: 2, counterPeriodShift: 29, counterPeriodFracSec: PERIOD };
const error = { counterPeriodMaxerrorRateFracSec: PERIOD / 20_000n, timeMaxerrorNanosec: 25_000 };

const files = [
  segment(2, { asOfNs: 0n }),
  segment(3, { asOfNs: 0n, counter: 0n, period: PERIOD, shift: 29 }),
];
for (let i = 0; i < 54; i++) {
  const [timeType, leapSecondSmearingHint, leapIndicator] = [
    i % 3,
    Math.floor(i / 3) % 3,
    Math.floor(i / 9),
  ];
  const fields = { timeType, leapSecondSmearingHint, leapIndicator, timeSec: NEW_YEAR_SEC - 1n };
  files.push(page({ ...time, ...error, ...fields }).subarray(0, 112));
}

for (const leap of [0, 1, 2]) {
  const replies = [0n, 1n, 2n, 3n, 4n].map((index) => {
    const nowNs = (NEW_YEAR_SEC - 2n) * 1_000_000_000n + index * 40_000_000n;
    return replyTo(Buffer.alloc(48), { leap, rootDispersionSec: 0.01 }, nowNs);
  });
  files.push(Buffer.concat(replies));
}

// For NTS: a key exchange's response, a sealed reply, and the cookies that such a reply hides.
const hex = (text) => Buffer.from(text.replaceAll(' ', ''), 'hex');
files.push(
  hex('8001 0002 0000 8004 0002 000f 0006 0003 612e62 0007 0002 007b 0005 0004 01020304 8000 0000'),
  hex(`${'24'.repeat(48)} 0104 0024 ${'ab'.repeat(32)} 0404 0028 0010 0010 ${'cd'.repeat(32)}`),
  hex('0204 0008 01020304 0204 0008 05060708'),
);

const folder = process.argv[2];
const prefix = Buffer.from(BigUint64Array.of(999_000_000n, 40_000_000n).buffer);
fs.mkdirSync(folder, { recursive: true });
files.forEach((file, i) => fs.writeFileSync(`${folder}/seed-${i}`, Buffer.concat([prefix, file])));
