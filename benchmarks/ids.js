'use strict';
const { randomUUID } = require('node:crypto');
const { Clock } = require('vmclock');
const { IdGenerator } = require('vmclock/ids');
const { FakeVMClock } = require('vmclock/testing');
const { heading, measure, report } = require('./harness');

async function main() {
  const { v7 } = await import('uuid');
  const ids = new IdGenerator(Clock.open({ source: 'vmclock', path: new FakeVMClock().path }));
  const results = measure({
    "the uuid package's v7": () => v7(),
    "Node's randomUUID()": () => randomUUID(),
    'uuidv7()': () => ids.uuidv7(),
    'randomUUID()': () => ids.randomUUID(),
  });
  heading('Ids');
  report(results, 'uuidv7()', "the uuid package's v7", 0.5);
  report(results, 'randomUUID()', "Node's randomUUID()", 1.5);
}

main();
