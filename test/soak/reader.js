'use strict';
// Keeps one reader of each kind open throughout, and fails at the first wrong answer.
const assert = require('node:assert/strict');
const { setTimeout: sleep } = require('node:timers/promises');
const { Clock, defaultBody, VMClockShmReader } = require('vmclock');
const { FileLatch } = require('vmclock/sync');
const { sampleSystemClock } = require('../../dist/addon').addon();
const { isWhole } = require('../support/page');

const folder = process.argv[2];
const clock = Clock.open({ source: 'vmclock', path: `${folder}/clock` });
const reader = new VMClockShmReader(`${folder}/numbered`, { timeoutMs: 5 });
const latch = FileLatch.openReader(`${folder}/latch`);
const words = new Int32Array(2048);
const counts = {
  bounded: 0,
  unbounded: 0,
  snapshots: 0,
  latchReads: 0,
  refused: 0,
  disruptions: 0,
};
clock.on('disruption', () => counts.disruptions++);

function checkClock() {
  const [before, now, after] = [sampleSystemClock(), clock.now(), sampleSystemClock()];
  assert.ok(now.latest >= before.realtimeNs && now.earliest <= after.realtimeNs, 'missed the time');
  counts[now.status === 'unknown' ? 'unbounded' : 'bounded']++;
}

function checkSnapshot() {
  const body = reader.snapshot();
  if (!isWhole(body)) assert.deepEqual(body, defaultBody(), 'torn snapshot');
  counts.snapshots++;
}

function checkLatch() {
  assert.ok(
    latch.read(words).every((word) => word === words[0]),
    'torn latch',
  );
  counts.latchReads++;
}

async function main() {
  process.on('message', () => process.send(counts, () => process.exit()));
  process.on('disconnect', () => process.exit(1));
  process.send('reading');
  // In bursts, so that a small machine also has time for starting writers.
  for (; ; await sleep(2)) {
    for (const untilMs = performance.now() + 1; performance.now() < untilMs;) {
      for (const check of [checkClock, checkSnapshot, checkLatch]) {
        try {
          check();
        } catch (error) {
          if (error.code !== 'EPROTO' && error.code !== 'ETIMEDOUT') throw error;
          counts.refused++;
        }
      }
    }
  }
}

main();
