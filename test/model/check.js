'use strict';
// Model-checks the orderings that seqcount.h really has, and shows that each one is needed.
const assert = require('node:assert/strict');
const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');

const source = fs.readFileSync(path.join(__dirname, '../../native/core/shm/seqcount.h'), 'utf8');
const folder = path.join(__dirname, '../../out/model');

/** The function that each ordering is in, and what its code must say. */
const ORDERINGS = {
  READ_BEGIN_ACQUIRE: ['ReadBegin', /__atomic_load_n\(count_, __ATOMIC_ACQUIRE\)/],
  MOVED_FENCE: ['Moved', /thread_fence\(std::memory_order_acquire\);\s+return LoadRelaxed/],
  WRITE_BEGIN_FENCE: ['WriteBegin', /StoreRelaxed.*;\s+std::atomic_thread_fence\(.*_release\)/],
  WRITE_END_RELEASE: ['WriteEnd', /__atomic_store_n\(.*__ATOMIC_RELEASE\)/],
  ASIDE_FENCE: ['WriteBeginAside', /thread_fence\(std::memory_order_release\)/],
  INVALIDATE_RELEASE: ['Invalidate', /__atomic_store_n\(.*__ATOMIC_RELEASE\)/],
  INVALIDATE_FENCE: ['Invalidate', /__atomic_store_n.*;\s+std::atomic_thread_fence\(.*_release\)/],
};

const READER = ['READ_BEGIN_ACQUIRE', 'MOVED_FENCE'];
const NEEDS = {
  SEQLOCK: [...READER, 'WRITE_BEGIN_FENCE', 'WRITE_END_RELEASE'],
  LATCH: [...READER, 'ASIDE_FENCE', 'WRITE_END_RELEASE'],
  INVALIDATE: [...READER, 'INVALIDATE_RELEASE', 'INVALIDATE_FENCE'],
};

function inSource(ordering) {
  const [name, pattern] = ORDERINGS[ordering];
  const [, body] = new RegExp(` ${name}\\(.*\\{\\n([^]*?)\\n  \\}`).exec(source);
  return pattern.test(body.replace(/\/\/.*/g, ''));
}

function holds(scenario, without) {
  const defines = Object.keys(ORDERINGS).map(
    (name) => `-D${name}=${Number(name !== without && inSource(name))}`,
  );
  const run = (program, ...args) => execFileSync(program, args, { cwd: folder, encoding: 'utf8' });
  run('spin', `-D${scenario}`, ...defines, '-a', 'seqcount.pml');
  run('cc', '-w', '-DSAFETY', '-o', 'pan', 'pan.c');
  const report = run('./pan', '-w20');
  if (/assertion violated.*moved/.test(report)) return false;
  assert.match(report, /errors: 0/);
  assert.doesNotMatch(report, /too small|not completed/);
  return true;
}

fs.cpSync(__dirname, folder, { recursive: true });
for (const [scenario, needs] of Object.entries(NEEDS)) {
  assert.ok(
    holds(scenario),
    `${scenario}: a torn read is accepted with the orderings in seqcount.h`,
  );
  for (const ordering of needs) {
    assert.ok(!holds(scenario, ordering), `${scenario}: the model does not miss ${ordering}`);
  }
  console.log(
    `model: ${scenario} holds, and fails without any one of its ${needs.length} orderings`,
  );
}
