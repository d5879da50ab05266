'use strict';
// NTS beside plain NTP, both against one real chronyd.
const { execFileSync } = require('node:child_process');
const { setTimeout: sleep } = require('node:timers/promises');
const { Clock, Interval } = require('vmclock');
const { FakeVMClock } = require('vmclock/testing');
const { startChronyNtsServer } = require('../test/support/chrony');
const { heading, measure, median, report, row, shuffled } = require('./harness');
const { RELAY_ADDRESS, startRelay } = require('./path');

const SETTLE_MS = 15_000;
const WATCH_MS = 40_000;
const MIGRATIONS = 21;
const STARTS = 21;
/** Of each kind on each path, since one clock keeps to the luck of its best few exchanges. */
const CLOCKS = 3;

/** Each has a page of its own, and so a thread of its own. */
function open(name, caFile) {
  const fake = new FakeVMClock({ profile: 'firecracker' });
  const clock = Clock.open({ source: 'ntp', path: fake.path, ntp: { servers: [name], caFile } });
  return { fake, clock, errorsUs: [], recoveriesUs: [] };
}

async function openPath(roundTripUs) {
  const server = await startChronyNtsServer(roundTripUs ? [`ntsntpserver ${RELAY_ADDRESS}`] : []);
  if (roundTripUs) await startRelay(server.port, { roundTripUs, samePort: true });
  const plainName = roundTripUs ? `${RELAY_ADDRESS}:${server.port}` : server.name;
  const path = { plain: [], nts: [] };
  for (let i = 0; i < 2 * CLOCKS; i++) {
    if (i % 2) path.nts.push(open(server.ntsName, server.caFile));
    else path.plain.push(open(plainName));
    // So that no two clocks poll at the same moment.
    await sleep(1000 / (4 * CLOCKS));
  }
  return path;
}

const mediansOf = ({ plain, nts }, key) =>
  [plain, nts].map((clocks) => median(clocks.flatMap((each) => each[key])));

function ratioRow(name, [plainUs, ntsUs], target) {
  const value = ntsUs / plainUs;
  const remark = `${value.toFixed(3)} x plain NTP's ${plainUs.toFixed(1)} us`;
  row(name, `${ntsUs.toFixed(1)} us`, remark, { value, target });
}

async function halfWidths(loopback, slow) {
  const all = [loopback, slow].flatMap(({ plain, nts }) => [...plain, ...nts]);
  await Promise.all(all.map(({ clock }) => clock.waitForSync()));
  await sleep(SETTLE_MS);
  for (const startMs = performance.now(); performance.now() - startMs < WATCH_MS; await sleep(37)) {
    for (const { clock, errorsUs } of all)
      errorsUs.push(Number(Interval.errorNs(clock.now())) / 1000);
  }
  const [plainUs, ntsUs] = mediansOf(loopback, 'errorsUs');
  const value = ntsUs - plainUs;
  const remark = `${value.toFixed(1)} us more than plain NTP's ${plainUs.toFixed(1)} us`;
  row('loopback: median half-width', `${ntsUs.toFixed(1)} us`, remark, { value, target: 2.5 });
  ratioRow('0.2 ms: median half-width', mediansOf(slow, 'errorsUs'), 1.03);
}

async function recovery(path) {
  for (let i = 0; i < MIGRATIONS; i++) {
    for (const { fake, clock, recoveriesUs } of shuffled([...path.plain, ...path.nts])) {
      const startMs = performance.now();
      fake.migrate();
      await clock.waitForSync({ maxErrorNs: 1_000_000 });
      recoveriesUs.push((performance.now() - startMs) * 1000);
      await sleep(200);
    }
  }
  ratioRow('from a change of marker to a bound', mediansOf(path, 'recoveriesUs'), 1.2);
}

/** Only a process that names an NTS server should pay for OpenSSL and the issuers. */
async function startUp() {
  const { name, ntsName, caFile } = await startChronyNtsServer();
  const { path } = new FakeVMClock({ profile: 'firecracker' });
  const costMs = (ntp) => {
    const source = `const startMs = performance.now();
      require('vmclock').Clock.open(${JSON.stringify({ source: 'ntp', path, ntp })}).now();
      performance.now() - startMs`;
    return Number(execFileSync(process.execPath, ['--print', source], { cwd: __dirname }));
  };
  const cases = [{ servers: [name] }, { servers: [ntsName], caFile }];
  const rounds = Array.from({ length: STARTS }, () => cases.map(costMs));
  const ratio = median(rounds.map(([plainMs, ntsMs]) => plainMs / ntsMs));
  row(
    'start-up with no NTS server named',
    `${median(rounds.map(([plainMs]) => plainMs)).toFixed(2)} ms`,
    `${ratio.toPrecision(3)} x start-up with one`,
  );
}

async function main() {
  heading('NTS beside plain NTP, against chronyd');
  await startUp();
  const [loopback, slow] = [await openPath(0), await openPath(200)];
  await halfWidths(loopback, slow);
  const [[{ clock: plain }], [{ clock: nts }]] = [loopback.plain, loopback.nts];
  const results = measure({ 'plain NTP': () => plain.now(), 'now()': () => nts.now() });
  report(results, 'now()', 'plain NTP', 1.03);
  await recovery(loopback);
  process.exit();
}

main();
