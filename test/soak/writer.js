'use strict';
// Writes as fast as it can until it is killed, through whatever is done to its files.
const { VMClockShmWriter } = require('vmclock');
const { FileLatch } = require('vmclock/sync');
const { FakeVMClock } = require('vmclock/testing');
const { numberedBody } = require('../support/page');

const folder = process.argv[2];
const fake = new FakeVMClock({ path: `${folder}/clock`, maxErrorNs: 0 });
const writer = new VMClockShmWriter(`${folder}/numbered`);
const latch = FileLatch.openWriter(`${folder}/latch`, 8192);
const bodies = Array.from({ length: 97 }, (_, n) => numberedBody(n + 1));
const words = new Int32Array(2048);

function despiteTruncation(write) {
  try {
    write();
  } catch (error) {
    if (error.code !== 'EPROTO') throw error;
  }
}

// It also stops if the soak itself is killed.
for (let [n, parent] = [0, process.ppid]; process.ppid === parent; n++) {
  despiteTruncation(() => fake.migrate());
  despiteTruncation(() => bodies.forEach((body) => writer.write(body)));
  despiteTruncation(() => latch.write(words.fill(n)));
  if (n === 0) console.log('writing');
}
