'use strict';
// Gives the command's real output to Prometheus's own promtool: as text to lint, and as the series
// on which each shipped alert has to fire, or stay quiet. Needs Debian.
const assert = require('node:assert/strict');
const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const { tmpdir } = require('node:os');
const { join } = require('node:path');
const { FakeVMClock } = require('vmclock/testing');
const { unpack } = require('../support/debian');
const { startNtpServer } = require('../support/ntp-server');

const ROOT = join(__dirname, '../..');
const RULES = join(ROOT, 'deploy/vmclock.rules.yml');
const [loader, ...loaderArgs] = unpack('promtool').command('/usr/bin/promtool');
const promtool = (args, input) =>
  execFileSync(loader, [...loaderArgs, ...args], { input, stdio: ['pipe', 'inherit', 'inherit'] });

function metricsOf(...flags) {
  const args = [join(ROOT, 'dist/cli/main.js'), 'metrics', ...flags];
  const text = execFileSync(process.execPath, args, { encoding: 'utf8' });
  promtool(['check', 'metrics'], text);
  const samples = text.match(/^\w.*/gm).map((line) => line.split(/ (?=\S+$)/));
  // Whether this machine's kernel trusts its counter is no concern of the rules.
  return { ...Object.fromEntries(samples), 'vmclock_warning{code="unstable-counter"}': 0 };
}

function onFake(options, change, ...flags) {
  const fake = new FakeVMClock(options);
  try {
    change?.(fake);
    return metricsOf('--path', fake.path, ...flags);
  } finally {
    fake.close();
  }
}

/** Fails on a series that the command does not print, so a renamed metric cannot pass. */
function changed(series, changes) {
  for (const name of Object.keys(changes)) assert(name in series, `there is no ${name}`);
  return { ...series, ...changes };
}

async function withServerDown() {
  const servers = await Promise.all([{}, {}, { closed: true }].map((how) => startNtpServer(how)));
  const names = servers.map(({ name }) => name).join();
  const series = onFake({ profile: 'qemu' }, null, '--ntp', names, '--ntp-max-drift', '1000');
  await Promise.all(servers.map(({ close }) => close()));
  return changed(series, {
    // A new clock's bound depends on how busy this machine is.
    vmclock_error_bound_seconds: 0.001,
    // The servers are on loopback, but stand for ones outside the VM.
    'vmclock_warning{code="fresh-own-host"}': 0,
  });
}

/** Each is the series of a host, and the minute at which each alert starts to fire on it. */
async function hosts() {
  const healthy = changed(onFake(), { vmclock_error_bound_seconds: 0.009 });
  const { vmclock_error_bound_seconds: wide, ...rest } = onFake({ maxErrorNs: 11e6 });
  const onSystem = (errorSec) =>
    changed(healthy, {
      vmclock_error_bound_seconds: errorSec,
      'vmclock_source{source="vmclock"}': 0,
      'vmclock_source{source="system"}': 1,
      'vmclock_warning{code="estimate-may-be-understated"}': 1,
    });
  const disrupted = changed(healthy, {
    vmclock_error_bound_seconds: 2 ** 63 / 1e9,
    'vmclock_status{status="synchronized"}': 0,
    'vmclock_status{status="disrupted"}': 1,
  });
  const inStatus = (status) => onFake({}, (fake) => fake.setStatus(status), '--source', 'vmclock');
  const noticeOf = (notice) => onFake({}, (fake) => fake.setMaintenance(notice));
  const warnedOf = (code) => ({ [`vmclock_warning{code="${code}"}`]: 1 });
  return {
    healthy: [healthy, {}],
    'no bound': [inStatus('unknown'), { VMClockNoBound: 1 }],
    disrupted: [disrupted, { VMClockNoBound: 1 }],
    'no bound, for one reason after another': [
      changed(disrupted, {
        'vmclock_status{status="unknown"}': '1 0x14',
        'vmclock_status{status="disrupted"}': '0 1x14',
      }),
      { VMClockNoBound: 1 },
    ],
    'no bound at every other scrape': [
      changed(healthy, { 'vmclock_status{status="unknown"}': '1 0 '.repeat(8).trim() }),
      { VMClockBoundFlapping: 5 },
    ],
    'a dead exporter': [
      { vmclock_sees_migrations: '1 stale', up: '1 0x14' },
      { VMClockMetricsDown: 3 },
    ],
    'another dead exporter': [{ up: 0 }, {}],
    'warned, with no bound': [
      changed(disrupted, warnedOf('unstable-counter')),
      { VMClockNoBound: 1 },
    ],
    wide: [{ ...rest, vmclock_error_bound_seconds: wide }, { VMClockBoundWide: 1 }],
    'wide, with no unit in the name': [
      { ...rest, vmclock_error_bound: wide },
      { VMClockBoundWide: 1 },
    ],
    'healthy chrony': [onSystem(0.52), { VMClockOnSystemSource: 5 }],
    'wide chrony': [onSystem(1.1), { VMClockOnSystemSource: 5, VMClockBoundWide: 1 }],
    'free-running': [inStatus('free-running'), { VMClockFreeRunning: 10 }],
    'no page': [
      changed(healthy, { vmclock_sees_migrations: 0, ...warnedOf('no-page') }),
      { VMClockMigrationsUnseen: 5 },
    ],
    warned: [changed(healthy, warnedOf('unstable-counter')), { VMClockWarning: 5 }],
    'a server down': [await withServerDown(), { VMClockNtpServerUnused: 5 }],
    'maintenance soon': [noticeOf('soon'), {}],
    'maintenance imminent': [noticeOf('imminent'), { VMClockMaintenanceImminent: 0 }],
  };
}

function unitTestOf([name, [series, firesAt]]) {
  const firingAt = (minute) => ({
    expr: 'count by (alertname) (ALERTS{alertstate="firing"})',
    eval_time: `${minute}m`,
    exp_samples: Object.keys(firesAt)
      .filter((alert) => firesAt[alert] <= minute)
      .map((alert) => ({ labels: `{alertname="${alert}"}`, value: 1 })),
  });
  return {
    name,
    interval: '1m',
    input_series: Object.entries(series).map(([series, value]) => ({
      series,
      // Several values are in promtool's notation already, and one alone is held throughout.
      values: / /.test(value) ? value : `${Number(value).toFixed(9)}x15`,
    })),
    promql_expr_test: Array.from({ length: 16 }, (_, minute) => firingAt(minute)),
  };
}

async function main() {
  promtool(['check', 'rules', '--lint-fatal', RULES]);
  const cases = Object.entries(await hosts());
  const tested = new Set(cases.flatMap(([, [, firesAt]]) => Object.keys(firesAt)));
  const shipped = new Set(fs.readFileSync(RULES, 'utf8').match(/(?<=- alert: )\w+/g));
  assert.deepEqual(tested, shipped);

  const folder = fs.mkdtempSync(join(tmpdir(), 'vmclock-alerts-'));
  try {
    const file = join(folder, 'tests.json');
    fs.writeFileSync(file, JSON.stringify({ rule_files: [RULES], tests: cases.map(unitTestOf) }));
    promtool(['test', 'rules', file]);
  } finally {
    fs.rmSync(folder, { recursive: true });
  }
  console.log(`${shipped.size} alerts fire when they should, on ${cases.length} kinds of host`);
}

main();
