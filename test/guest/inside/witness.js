'use strict';
// A service with a clock, which says what it sees when asked.
const { execFileSync } = require('node:child_process');
const { randomUUID } = require('node:crypto');
const { once } = require('node:events');
const { Worker } = require('node:worker_threads');
const { Clock, Interval, readCounter } = require('vmclock');
const { IdGenerator } = require('vmclock/ids');

const events = [];
let clock, ids, isWriting;

async function commit(options) {
  const stamp = await clock.nextTimestamp(options);
  await clock.waitUntilPast(stamp);
  return String(stamp);
}

const ANSWERS = {
  open(options) {
    clock = Clock.open(options);
    ids = new IdGenerator(clock);
    for (const event of ['disruption', 'restore', 'maintenance'])
      clock.on(event, () => events.push(event));
  },
  /** Leaves notifications as the only way for an event to arrive. */
  breakTimers() {
    const addon = require('/node_modules/vmclock/build/Release/vmclock.node');
    addon.TimerFd = class {
      start = () => true;
      set() {}
    };
  },
  now: () => Interval.toJSON(clock.now()),
  async nowInNewWorker(options) {
    const source = `
      const { Clock, Interval } = require('vmclock');
      const { parentPort, workerData } = require('node:worker_threads');
      parentPort.postMessage(Interval.toJSON(Clock.open(workerData).now()));`;
    return (await once(new Worker(source, { eval: true, workerData: options }), 'message'))[0];
  },
  aroundKernelsTime: () =>
    [clock.nowNs(), BigInt(execFileSync('ptp-time')), clock.nowNs()].map(String),
  /** A plain write and a fresh one, both begun at once. Gives their stamps when they may commit. */
  write: () => Promise.all([commit(), commit({ fresh: true })]),
  /** Keeps a fresh exchange on its way at most moments. */
  keepWriting(goesOn) {
    isWriting = goesOn;
    const loop = () => isWriting && clock.nextTimestamp({ fresh: true }).then(loop);
    loop();
  },
  becomeNobody: () => process.setuid(65534),
  counter: () => String(readCounter()),
  events: () => events,
  diagnostics() {
    const { watching, warnings, sources } = clock.diagnostics();
    const servers = sources.flatMap((report) => report.servers ?? []);
    return { source: clock.source, watching, warnings: warnings.map(({ code }) => code), servers };
  },
  acknowledge: () => clock.acknowledgeDisruption(),
  ids: () => ({
    ours: Array.from({ length: 50 }, () => [ids.randomUUID(), ids.uuidv7()]).flat(),
    nodes: randomUUID(),
  }),
};

process.on('message', async ([question, ...args]) => {
  try {
    process.send({ result: await ANSWERS[question](...args) });
  } catch (error) {
    process.send({ error: error.message });
  }
});
