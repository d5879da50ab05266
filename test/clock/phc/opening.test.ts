import { phcSettingsOf } from '../../../lib/clock/sources/phc/options';
import { noTime, startCommand } from '../../support/kernel';
import { newServer } from '../../support/ntp';
import { ptpHost, runOnPtpHost } from '../../support/phc';
import { PtpClock } from '../../support/ptp';

test('opening fails with the cause and the fix, and reads no device', async () => {
  const { errors, reads } = await runOnPtpHost(`
    const failure = (phc, options) => {
      try {
        Clock.open({ phc, ...options });
      } catch ({ message }) {
        return message;
      }
    };
    const noClocks = failure({ path: '/dev/ptp_ena' });
    const devices = [
      plugIn('ena', { denied: 1 }),
      plugIn('kvm', { index: 1, slot: 1 }),
      plugIn('card', { index: 2, slot: 2 }),
      plugIn('ena', { index: 3, slot: 3, link: undefined, errorFile: false }),
      plugIn('vmclock', { index: 4, slot: 4 }),
    ];
    const errors = {
      noClocks,
      unnamed: failure(undefined, { source: 'phc' }),
      missing: failure({ path: 'ptp0' }),
      file: failure({ path: 'package.json' }),
      otherDevice: failure({ path: '/dev/null' }),
      denied: failure({ path: '/dev/ptp_ena' }),
      noError: failure({ path: '/dev/ptp_kvm' }),
      zeroError: failure({ path: '/dev/ptp_kvm', maxErrorNs: 0 }),
      card: failure({ path: '/dev/ptp2', maxErrorNs: 1000 }),
      mainlineEna: failure({ path: '/dev/ptp3' }),
      noPage: failure({ path: '/dev/ptp4' }),
      strict: failure({ path: '/dev/ptp_kvm', maxErrorNs: 1000n }, { strict: true }),
      tai: failure({ path: '/dev/ptp_kvm', maxErrorNs: 1 }, { source: 'phc', timescale: 'tai' }),
      offset: failure({ path: '/dev/ptp_kvm', maxErrorNs: 1, taiOffsetSec: 36 }),
      betterInUse: failure({ path: '/dev/ptp_kvm' }, { path: new FakeVMClock().path }),
    };
    Clock.open().now();
    return { errors, reads: devices.map((device) => device.get('reads')) };`);

  const expected = {
    noClocks: /^ENOENT.*"\/dev\/ptp_ena".*no PTP clock.*phc_enable=1/,
    unnamed: /^ENOTSUP.*no default device.*VMCLOCK_PHC/,
    missing:
      /^ENOENT.*this host has: ena \("ena-ptp-05"\), \/dev\/ptp3 [^,]*, vmclock [^,]*, kvm [^,]*$/,
    file: /^EPROTO.*"package.json" is not a PTP clock/,
    otherDevice: /^EPROTO.*"\/dev\/null" is not a PTP clock/,
    denied: /^EACCES.*SUBSYSTEM=="ptp", ATTR\{clock_name\}=="ena-ptp-\*", MODE="0664"/,
    noError: /^ENOTSUP.*no error of its own.*maxErrorNs \(VMCLOCK_PHC_MAX_ERROR\)/,
    zeroError: /no error of its own/,
    card: /^ENOTSUP.*"mlx5_ptp".*VMCLOCK_PHC=ena.* Its timescale is not known.*taiOffsetSec/,
    mainlineEna: /maxErrorNs.*Mainline Linux.*devlink/,
    noPage: /maxErrorNs.*taiOffsetSec.*Its VMClock page would give both/,
    strict: /\[phc\].*Without the VMClock page/,
    tai: /only 'utc'/,
    offset: /It keeps UTC: leave out phc.taiOffsetSec/,
    betterInUse: /no error of its own/,
  };
  for (const [name, pattern] of Object.entries(expected)) expect(errors[name]).toMatch(pattern);
  expect(reads).toEqual([0, 0, 0, 0, 0]);
});

test('each clock of the host is listed with the line that would use it', async () => {
  const clocks = await runOnPtpHost(`
    plugIn('card', { index: 10, slot: 1, denied: 1 });
    plugIn('ena', { index: 2 });
    plugIn('hyperv', { index: 3, slot: 3 });
    const { stdout } = require('node:child_process').spawnSync(
      process.execPath, ['dist/cli/main.js', 'status', '--json'], { encoding: 'utf8' });
    return JSON.parse(stdout).ptpClocks.map(({ line }) => line);`);
  expect(clocks).toEqual([
    'VMCLOCK_PHC=/dev/ptp_ena',
    'VMCLOCK_PHC=/dev/ptp_hyperv VMCLOCK_PHC_MAX_ERROR=<duration>',
    'VMCLOCK_PHC=/dev/ptp10 VMCLOCK_PHC_MAX_ERROR=<duration> VMCLOCK_PHC_TAI_OFFSET=<seconds>',
  ]);
});

test('a command takes the device from a flag, comes before ntp, and waits for a bound', async () => {
  const env = {
    ...ptpHost(),
    ...noTime(),
    VMCLOCK_PHC_TAI_OFFSET: '37',
    VMCLOCK_NTP: (await newServer()).name,
  };
  const { path } = new PtpClock(env.PTP_ROOT, 'card');
  const args = ['now', '--strict', '--phc', path, '--phc-max-error', '5MS'];
  const { stdout } = await startCommand(args, env).done;
  expect(stdout).toMatch(/\+\/- .* synchronized {2}phc\n$/);
});

describe('the options', () => {
  afterEach(() => jest.restoreAllMocks());

  test('come from variables as people save them', () => {
    expect(phcSettingsOf()).toBeUndefined();
    jest.replaceProperty(process, 'env', {
      VMCLOCK_PHC: '"/dev/ptp0"\r',
      VMCLOCK_PHC_MAX_ERROR: '1.5 ms',
      VMCLOCK_PHC_TAI_OFFSET: '+37s',
      VMCLOCK_PHC_POLL: '2S',
      VMCLOCK_PHC_MAX_DRIFT: '5',
    });
    const all = {
      path: '/dev/ptp0',
      maxErrorNs: 1.5e6,
      taiOffsetSec: 37,
      pollMs: 2000,
      maxDriftPpm: 5,
    };
    expect(phcSettingsOf()).toEqual(all);
    expect(phcSettingsOf({ taiOffsetSec: 0 })).toEqual({ ...all, taiOffsetSec: 0 });
    process.env.VMCLOCK_PHC_MAX_ERROR = '1000';
    expect(() => phcSettingsOf()).toThrow(/VMCLOCK_PHC_MAX_ERROR must be a duration with a unit/);
  });

  test.each([
    [{ path: '' }, /phc.path must be a non-empty string/],
    [{ maxErrorNs: -1 }, /phc.maxErrorNs must be an integer from 0/],
    [{ maxErrorNs: '1ms' }, /phc.maxErrorNs must be a number/],
    [{ taiOffsetSec: 37e9 }, /phc.taiOffsetSec must be an integer from -100 to 100/],
    [{ device: '/dev/ptp0' }, /no "device"/],
  ])('refuse %j', (phc, message) => expect(() => phcSettingsOf(phc as never)).toThrow(message));
});

test("a daemon's reader opens before the device is there, and uses it once the daemon has no bound", async () => {
  const sources = await runOnPtpHost(`
    const fake = new FakeVMClock({ clockbound: true });
    Object.assign(process.env, fake.env);
    const clock = Clock.open({ phc: { path: 'ena', pollMs: 250 } });
    const first = clock.source;
    plugIn('ena');
    fake.migrate();
    await until(() => clock.now().status === 'synchronized');
    return [first, clock.source];`);
  expect(sources).toEqual(['clockbound', 'phc']);
});
