// Which source a clock uses, and when. A script's keys are times in seconds.
import {
  awaited,
  GOOD,
  kernel,
  measured,
  MIGRATED,
  MISSING,
  NO_BOUND,
  page,
  play,
  polledOnWaking,
  QUIET,
  segment,
  STALE,
  UNRELIABLE,
} from './policy-world';

const NO_TIME = page({ 0: MISSING });
const CHRONY = kernel({ 0: GOOD });
const SERVER = measured();
const NOT_MEASURING = { ...GOOD, stoppedMeasuring: true };
const CONTRADICTS = { ...NO_BOUND, contradictsInUse: true };
const AWS = { everyMs: 15_000, lastsMs: 1_000_000, stopsAtMs: 60_000 };
const SHORT_LIVED = { lastsMs: 5000, stopsAtMs: Infinity };
const UNAWARE = { awareness: 'None' };

const visibleFrom = (sec, { kind, report }) => ({
  kind,
  report: (nowMs) => (nowMs < sec * 1000 ? MISSING : report(nowMs)),
});

const ROWS = [
  [
    'the page loses its time',
    { page: page({ 0: GOOD, 10: NO_BOUND, 20: GOOD }), ntp: SERVER },
    {
      uses: ['0 page', '10.2 ntp', '22.2 page'],
      gapSec: 0.2,
      measuring: ['10 start ntp', '22.2 stop ntp'],
    },
  ],
  [
    'the page calls the clock unreliable',
    { page: page({ 0: GOOD, 10: UNRELIABLE, 20: GOOD }), ntp: SERVER },
    { uses: ['0 page'], gapSec: 10, measuring: [] },
  ],
  [
    'the page loses its time, with nothing named',
    { page: page({ 0: GOOD, 10: NO_BOUND }), kernel: CHRONY },
    { uses: ['0 page'], gapSec: 50, asked: ['page'] },
  ],
  [
    'the device goes, and its bound runs free',
    { phc: measured({ 0: GOOD, 10: STALE, 30: GOOD }), ntp: SERVER },
    {
      uses: ['0 phc', '10.4 ntp', '32.4 phc'],
      gapSec: 0.2,
      measuring: ['0 start phc', '10.2 start ntp', '32.4 stop ntp'],
    },
  ],
  [
    'the device never gives a bound',
    { phc: measured({ 0: NO_BOUND }), ntp: SERVER, kernel: CHRONY },
    { uses: ['0 phc', '4.2 ntp'], asked: ['phc', 'ntp'] },
  ],
  [
    'every poll of the device fails',
    { phc: measured({ 0: { ...NO_BOUND, pollsFail: true } }), ntp: SERVER },
    { uses: ['0 phc', '0.4 ntp'] },
  ],
  [
    'the device recovers from a migration',
    { phc: measured({ 0: GOOD, 10: MIGRATED, 11: GOOD }), ntp: SERVER },
    { uses: ['0 phc'], measuring: ['0 start phc'] },
  ],
  [
    'the device and the server both stop',
    { phc: measured({ 0: GOOD, 10: STALE }), ntp: measured({ 0: NO_BOUND }) },
    { uses: ['0 phc'], gapSec: 0.2, states: ['waiting', 'settled', 'changing-over', 'degraded'] },
  ],
  [
    'the spare sees a pause that the stopped device has missed',
    { phc: measured({ 0: GOOD, 10: STALE }), ntp: measured({ 0: GOOD, 20: NO_BOUND, 30: GOOD }) },
    { uses: ['0 phc', '10.4 ntp'], gapSec: 10.2 },
  ],
  [
    'the spare sees a pause that a serve with a silent server has missed',
    {
      serve: segment({ 0: GOOD, 10: NOT_MEASURING }),
      ntp: measured({ 0: GOOD, 20: NO_BOUND, 21: GOOD }),
    },
    { uses: ['0 serve', '10.2 ntp'], gapSec: 1 },
  ],
  [
    'the spare sees a pause, and the preferred server has not been asked since',
    {
      ntp: measured({ 0: GOOD, 10: STALE, 19: { ...GOOD, ageNs: 9e9 }, 23: GOOD }),
      spare: measured({ 0: GOOD, 20: NO_BOUND }),
    },
    { uses: ['0 ntp', '10.4 spare', '23 ntp'] },
  ],
  [
    'the spare has its bound again before the preferred server has been asked',
    {
      ntp: measured({ 0: GOOD, 10: STALE, 19: { ...GOOD, ageNs: 60e9 }, 40: GOOD }),
      spare: measured({ 0: GOOD, 20: NO_BOUND, 20.5: GOOD }),
    },
    { uses: ['0 ntp', '10.4 spare', '40 ntp'] },
  ],
  [
    'the spare has too few replies for a bound, and they contradict the stopped device',
    {
      phc: measured({ 0: GOOD, 10: STALE, 40: GOOD }),
      ntp: measured({ 0: NO_BOUND, 12: CONTRADICTS, 13: NO_BOUND }),
    },
    { uses: ['0 phc', '12 ntp', '40 phc'] },
  ],
  [
    'the spare is silent too, and then a reply of the preferred server contradicts it',
    {
      ntp: measured({ 0: GOOD, 10: STALE, 30: { ...CONTRADICTS, replyAgeNs: 1e8 } }),
      spare: measured({ 0: GOOD, 20: { ...STALE, ageNs: 9e9 }, 40: GOOD }),
    },
    { uses: ['0 ntp', '10.4 spare', '30.4 ntp', '40.6 spare'] },
  ],
  [
    'the spare is silent too, but has measured since the reply that contradicts it',
    {
      ntp: measured({ 0: GOOD, 10: STALE, 15: { ...CONTRADICTS, replyAgeNs: 20e9 } }),
      spare: measured({ 0: GOOD, 20: { ...STALE, ageNs: 9e9 } }),
    },
    { uses: ['0 ntp', '10.4 spare'], gapSec: 0.2 },
  ],
  [
    'a serve with a silent server turns up, and the named one has never answered',
    { serve: segment({ 0: MISSING, 10: NOT_MEASURING }), ntp: measured({ 0: NO_BOUND }) },
    { uses: ['0 ntp', '10 serve'] },
  ],
  [
    'the device is not there yet',
    { phc: awaited({ 0: NO_BOUND }), ntp: SERVER },
    { uses: ['0 ntp'], gapSec: 0.2 },
  ],
  [
    'the device is not there yet, and is all that is named',
    { phc: awaited({ 0: NO_BOUND }), kernel: CHRONY },
    { uses: ['0 phc'], asked: ['phc'] },
  ],
  [
    'the preferred server is silent, and the spare is 2 s slow to start',
    { ntp: measured({ 0: GOOD, 10: STALE }), spare: measured({ 0: GOOD }, 2100) },
    { uses: ['0 ntp', '12.3 spare'], gapSec: 0.2 },
  ],
  [
    "serve's server is silent",
    { serve: segment({ 0: GOOD, 10: NOT_MEASURING, 30: GOOD }), ntp: SERVER },
    { uses: ['0 serve', '10.2 ntp', '32.2 serve'], gapSec: 0 },
  ],
  [
    'serve is killed',
    { serve: segment({ 0: GOOD, 10: QUIET, 30: GOOD }), ntp: SERVER },
    { uses: ['0 serve', '13.2 ntp', '32.2 serve'], gapSec: 0 },
  ],
  [
    "a quiet daemon's record is about to expire",
    { daemon: segment({ 0: GOOD, 10: QUIET }, SHORT_LIVED), ntp: SERVER },
    { uses: ['0 daemon', '13.9 ntp'], gapSec: 0, measuring: ['12 start ntp'] },
  ],
  [
    'serve restarts in 1.5 s',
    { serve: segment({ 0: GOOD, 10: QUIET, 11.5: GOOD }), ntp: SERVER },
    { uses: ['0 serve'], gapSec: 0, measuring: [] },
  ],
  [
    'serve takes its bound back and exits',
    { serve: segment({ 0: GOOD, 10: NO_BOUND, 10.1: QUIET }), ntp: SERVER },
    { uses: ['0 serve', '12.2 ntp'], gapSec: 2.2 },
  ],
  [
    'serve recovers from a migration in 3 s',
    { serve: segment({ 0: GOOD, 10: MIGRATED, 13: GOOD }), ntp: SERVER },
    { uses: ['0 serve'], measuring: [] },
  ],
  [
    'serve does not recover from a migration',
    { serve: segment({ 0: GOOD, 10: MIGRATED }), ntp: SERVER },
    { uses: ['0 serve', '14.2 ntp'] },
  ],
  [
    'serve starts late',
    { serve: segment({ 0: MISSING, 10: GOOD }), ntp: SERVER },
    { uses: ['0 ntp', '10 serve'], measuring: ['0 start ntp', '10 stop ntp'] },
  ],
  [
    'a new clock finds a disrupted segment',
    { serve: segment({ 0: MIGRATED }), ntp: SERVER },
    { uses: ['0 ntp'] },
  ],
  [
    'a daemon with no disruption support meets a migration',
    { aws: segment({ 0: { ...GOOD, ...UNAWARE }, 10: { ...MIGRATED, ...UNAWARE } }), ntp: SERVER },
    { uses: ['0 aws', '10.2 ntp'] },
  ],
  [
    "AWS's daemon is quiet for 15 s at a time",
    { aws: segment({ 0: GOOD }, AWS), ntp: SERVER },
    { uses: ['0 aws'], gapSec: 0, measuring: [] },
  ],
  [
    "AWS's daemon has no bound for a while, and is then quiet as usual",
    { aws: segment({ 0: GOOD, 15: NO_BOUND, 30: GOOD }, AWS), ntp: SERVER },
    { uses: ['0 aws', '17.2 ntp', '45.2 aws'] },
  ],
  [
    'only the older segment is still written',
    { v3: segment({ 0: GOOD, 10: QUIET }), v2: segment({ 0: GOOD }), ntp: SERVER },
    { uses: ['0 v3', '13 v2'], gapSec: 0, measuring: [] },
  ],
  [
    'the older segment could have missed the migration',
    { v3: segment({ 0: MIGRATED }), v2: segment({ 0: { ...GOOD, ...UNAWARE } }), kernel: CHRONY },
    { uses: ['0 v3'], gapSec: 60 },
  ],
  [
    'the older segment could have missed the restore',
    { v3: segment({ 0: { ...MIGRATED, seesRestores: true } }), v2: segment({ 0: GOOD }) },
    { uses: ['0 v3'], gapSec: 60 },
  ],
  [
    'a daemon starts after the clock, and dies',
    { page: NO_TIME, serve: segment({ 0: MISSING, 10: GOOD, 20: QUIET }), kernel: CHRONY },
    { uses: ['0 kernel', '10 serve'], gapSec: 0.1 },
  ],
  [
    'a daemon has no bound',
    { page: NO_TIME, serve: segment({ 0: NO_BOUND }), kernel: kernel({ 0: GOOD, 10: MIGRATED }) },
    { uses: ['0 kernel'] },
  ],
  [
    "a dead daemon's last record turns up",
    { serve: visibleFrom(3, segment({ 0: GOOD, 0.1: QUIET })), kernel: CHRONY },
    { uses: ['0 kernel'] },
  ],
] as const;

test.each(ROWS)('%s', (_, sources, expected) => {
  expect(play(sources)).toMatchObject(expected);
});

test('a pause of the whole VM is not taken for a daemon that has stopped', () => {
  const serve = segment({ 0: GOOD, 10: QUIET, 13.1: GOOD });
  const pause = { fromSec: 10, toSec: 13 };
  expect(play({ serve, ntp: SERVER }, { pause })).toMatchObject({
    uses: ['0 serve'],
    measuring: [],
  });
});

describe('a process that runs for a moment every 10 s', () => {
  const stepMs = 10_000;
  const playFrozen = (script) =>
    play(
      { ntp: polledOnWaking(script, stepMs), spare: polledOnWaking({ 0: GOOD }, stepMs) },
      { forSec: 200, stepMs },
    );

  test('uses its spare while its server is silent, and only then', () => {
    expect(playFrozen({ 0: GOOD, 50: QUIET, 100: GOOD })).toMatchObject({
      uses: ['0 ntp', '70 spare', '150 ntp'],
      measuring: ['0 start ntp', '60 start spare', '150 stop spare'],
    });
  });

  test("takes the spare's first bound after its server has lost its own", () => {
    expect(playFrozen({ 0: GOOD, 50: NO_BOUND })).toMatchObject({
      uses: ['0 ntp', '140 spare'],
      measuring: ['0 start ntp', '130 start spare'],
    });
  });
});

test('a daemon that keeps failing waits twice as long each time, until it has done well for long', () => {
  const script = { 0: GOOD };
  const failures = [10, 60, 110, 160, 210, 260, 700];
  for (const sec of failures) Object.assign(script, { [sec]: QUIET, [sec + 5]: GOOD });
  const { uses, gapSec } = play({ serve: segment(script), ntp: SERVER }, { forSec: 750 });
  const returns = uses.slice(1).filter((use) => use.endsWith('serve'));
  const waitsSec = returns.map((use, i) => Math.floor(parseFloat(use) - failures[i] - 5));
  expect([waitsSec, gapSec]).toEqual([[2, 4, 8, 16, 32, 32, 2], 0]);
});

test("`wait` takes the kernel's estimate once a new clock would", () => {
  const sources = { serve: segment({ 0: NO_BOUND }), kernel: kernel({ 0: NO_BOUND, 10: GOOD }) };
  expect(play(sources).uses).toEqual(['0 serve']);
  expect(play(sources, { fallsBackOnKernel: true }).uses).toEqual(['0 serve', '10 kernel']);
});
