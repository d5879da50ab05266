'use strict';
// The ntp source against a real chronyd on loopback, beside a second one that follows the same
// server. paths.js compares their bounds.
const fs = require('node:fs');
const { setImmediate: turn, setTimeout: sleep } = require('node:timers/promises');
const { Clock, Interval } = require('vmclock');
const { FakeVMClock } = require('vmclock/testing');
const {
  chronysErrorUs,
  documentedSteps,
  startChrony,
  startChronyServer,
} = require('../test/support/chrony');
const { heading, median, row } = require('./harness');

const WATCH_MS = 15_000;
const SETTLE_MS = 20_000;
const TIGHT = { maxErrorNs: 1_000_000 };

const fake = new FakeVMClock({ profile: 'firecracker' });
const errorUs = (clock) => Number(Interval.errorNs(clock.now())) / 1000;

/** At a pace that keeps in step with no poll. */
async function medianOver(ms, look, pass) {
  const values = [];
  for (const startMs = performance.now(); performance.now() - startMs < ms; await pass(137))
    values.push(look());
  return median(values);
}

async function beBusy(ms) {
  for (const startMs = performance.now(); performance.now() - startMs < ms; await turn()) {
    for (const sliceMs = performance.now(); performance.now() - sliceMs < 5;);
  }
}

async function elapsedMs(work) {
  const startMs = performance.now();
  await work();
  return performance.now() - startMs;
}

async function medianMs(count, work, between = () => {}) {
  const values = [];
  for (let i = 0; i < count; i++) {
    values.push(await elapsedMs(work));
    await between();
  }
  return median(values);
}

/** The time that the package's own threads have had on a CPU. */
function threadsCpuMs() {
  const read = (id, name) => fs.readFileSync(`/proc/self/task/${id}/${name}`, 'utf8');
  const ours = fs
    .readdirSync('/proc/self/task')
    .filter((id) => read(id, 'comm').startsWith('vmclock-ntp'));
  return ours.reduce((ms, id) => ms + parseInt(read(id, 'schedstat')) / 1e6, 0);
}

function ratioRow(name, figure, value, baseline, target) {
  row(name, figure, `${Number(value.toPrecision(2))} x ${baseline}`, { value, target });
}

async function idleCost(server, open) {
  const clocks = Array.from({ length: 10 }, open);
  const packets = () => Number(server.chronyc('-c', 'serverstats').split(',')[0]);
  await sleep(5000);
  const [packetsBefore, cpuBeforeMs] = [packets(), threadsCpuMs()];
  const ms = await elapsedMs(() => sleep(SETTLE_MS));
  const percent = ((threadsCpuMs() - cpuBeforeMs) / ms) * 100;
  const rate = ((packets() - packetsBefore) / ms) * 1000;
  row('idle with 10 clocks, share of a core', `${percent.toFixed(3)} %`, '', {
    value: percent,
    target: 0.1,
  });
  row('idle with 10 clocks, packets', `${rate.toFixed(1)} a s`, '', { value: rate, target: 2.1 });
  clocks.slice(1).forEach((clock) => clock.close());
  return clocks[0];
}

async function halfWidths(clock, follower) {
  const chronys = [];
  const idleUs = await medianOver(
    WATCH_MS,
    () => errorUs(clock),
    async (ms) => {
      chronys.push(chronysErrorUs(follower));
      await sleep(ms);
    },
  );
  const chronysUs = median(chronys);
  row('median half-width', `${idleUs.toFixed(1)} us`);
  const busyUs = await medianOver(WATCH_MS, () => errorUs(clock), beBusy);
  ratioRow(
    'the same, busy 5 ms at a time',
    `${busyUs.toFixed(1)} us`,
    busyUs / idleUs,
    'idle',
    1.5,
  );
  return chronysUs;
}

/** Each with the bound that it would have on this host. */
async function commitWaits(ntp, chronysUs) {
  const daemon = new FakeVMClock({ clockbound: true, maxErrorNs: Math.round(chronysUs * 1000) });
  const page = new FakeVMClock({ maxErrorNs: 25_000 });
  const clocks = {
    ntp,
    'a page that claims 25 us': Clock.open({ path: page.path }),
    "clockbound, with chrony's bound": Clock.open({
      path: daemon.path,
      clockboundPath: daemon.env.VMCLOCK_CLOCKBOUND_PATH,
    }),
  };
  let ntpMs;
  for (const [name, clock] of Object.entries(clocks)) {
    const ms = await medianMs(
      500,
      () => clock.waitUntilPast(clock.timestamp()),
      () => sleep(3),
    );
    ntpMs ??= ms;
    ratioRow(`commit-wait, ${name}`, `${(ms * 1000).toFixed(0)} us`, ms / ntpMs, 'ntp');
  }
  [daemon, page, ...Object.values(clocks)].forEach((each) => each.close());
}

async function recovery(open, follower) {
  const stepsMs = await elapsedMs(() =>
    documentedSteps().forEach((words) => follower.chronyc(...words.split(' '))),
  );
  const report = (name, ms) =>
    ratioRow(name, `${ms.toFixed(1)} ms`, ms / stepsMs, `chronyc's ${stepsMs.toFixed(0)} ms`, 0.02);
  let clock;
  const closeAndRest = () => (clock.close(), sleep(200));
  report(
    'from open to a bound under 1 ms',
    await medianMs(15, () => (clock = open()).waitForSync(TIGHT), closeAndRest),
  );
  clock = open();
  await sleep(1100);
  const migrate = () => (fake.migrate(), clock.waitForSync(TIGHT));
  report('the same from a change of marker', await medianMs(9, migrate, () => sleep(1100)));
}

async function main() {
  heading('The ntp source, against chronyd');
  const server = await startChronyServer();
  const open = () =>
    Clock.open({ source: 'ntp', path: fake.path, ntp: { servers: [`127.0.0.1:${server.port}`] } });
  const clock = await idleCost(server, open);

  const follower = await startChrony(
    'port 0',
    'maxclockerror 15',
    `server 127.0.0.1 port ${server.port} iburst minpoll 0 maxpoll 0`,
  );
  await sleep(SETTLE_MS);
  await commitWaits(clock, await halfWidths(clock, follower));
  await recovery(open, follower);
  [server, follower].forEach(({ stop }) => stop());
}

main();
