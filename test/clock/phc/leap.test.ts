// Every wait in these scripts also checks each reading against true time.
import { tempPath } from '../../support/cleanup';
import { startCommand } from '../../support/kernel';
import { ptpHost, runOnPtpHost } from '../../support/phc';
import { PtpClock } from '../../support/ptp';

const LIST = `
  const fs = require('node:fs');
  const listPath = process.env.VMCLOCK_PHC_LEAP_SECONDS_FILE;
  const writeList = (...args) => fs.writeFileSync(listPath, leapSecondsList(...args));
  const leapWarnings = (clock) => warningsOf(clock).filter((code) => /leap-list|-due|outdated/.test(code));`;

/**
 * Takes a clock through that midnight, at which true time steps by `leapSec`. `list` runs before the
 * clock opens, `later` once it has a bound, and `afterwards` once the midnight is over.
 */
const through = (
  midnight,
  { list, later = '', afterwards = '', leapSec = 0, kind = 'kvm', aheadSec = 0 },
) =>
  runOnPtpHost(`${LIST}
    const midnightNs = BigInt(Date.parse('${midnight}')) * 1_000_000n;
    const leapNs = BigInt(${leapSec}e9);
    const device = plugIn('${kind}');
    let clock, warnings;
    // A busy machine may need more than one try to be ready before the day's last second.
    do {
      clock?.close();
      ${list};
      setStepped((truthAheadNs = midnightNs - 1_500_000_000n - BigInt(Date.now()) * 1_000_000n));
      device.set({ offsetNs: truthAheadNs + BigInt(${aheadSec}e9) });
      clock = open(device, { maxErrorNs: 1e5, taiOffsetSec: ${aheadSec} });
      await untilStatus(clock, 'synchronized');
      ${later};
      await throughReads(6, device, clock);
      warnings = leapWarnings(clock);
    } while (truthNs() > midnightNs - 1_100_000_000n);

    let widestNs = 0;
    let lost = false;
    const readUntil = (isDone) =>
      until(() => {
        const now = read(clock);
        lost ||= now.status === 'unknown';
        if (now.status !== 'unknown') widestNs = Math.max(widestNs, errorOf(now));
        return isDone(now);
      });
    await readUntil(() => truthNs() >= midnightNs - (leapNs > 0n ? 900_000_000n : 0n));
    setStepped((truthAheadNs += leapNs));
    // A clock on TAI or GPS time goes straight on.
    if (${aheadSec} === 0) device.set({ offsetNs: truthAheadNs });
    await readUntil(() => truthNs() >= midnightNs + 1_100_000_000n);
    const widerSec = Math.round(2 * widestNs / 1e9);
    ${afterwards};
    await readUntil((now) => errorOf(now) < 1e8);
    return { warnings, widerSec, ...(lost && { lost: reasonOf(clock) }) };`);

const UNCHANGED = { warnings: [], widerSec: 0 };
const EXPIRED = "writeList('2030-12-28')";
const CURRENT = "writeList('2031-12-28')";
const listing = (sec) => `writeList('2031-12-28', { '2031-07-01': ${sec} })`;

test('the bound is unchanged at a midnight that can have no leap second', async () => {
  const results = await Promise.all([
    through('2031-07-01', { list: CURRENT }),
    through('2031-06-01', { list: EXPIRED }),
    through('2031-07-01', { list: EXPIRED, later: CURRENT }),
  ]);
  expect(results).toEqual([UNCHANGED, UNCHANGED, UNCHANGED]);
});

test('a listed leap second is warned of, widens one side, and costs no bound', async () => {
  const results = await Promise.all([
    through('2031-07-01', { list: listing(38), leapSec: -1 }),
    through('2031-07-01', { list: listing(36), leapSec: 1 }),
    through('2031-07-01', { list: listing(38), leapSec: -1, kind: 'card', aheadSec: 37 }),
  ]);
  expect(results).toEqual(Array(3).fill({ warnings: ['phc-leap-second-due'], widerSec: 1 }));
});

test('with no list for that midnight both sides widen, and no bound is lost', async () => {
  const expired = { warnings: ['phc-leap-list-expired'], widerSec: 2 };
  // A clock on TAI stays wide until the list has the leap second.
  const onTai = { list: EXPIRED, kind: 'card', aheadSec: 37 };
  const untilListed = (sec) => `
    await readUntil((now) => now.earliest > midnightNs + 1_100_000_000n);
    warnings.push(...leapWarnings(clock));
    ${listing(sec)}`;
  const outdated = { warnings: [...expired.warnings, 'phc-offset-outdated'], widerSec: 2 };
  const results = await Promise.all([
    through('2031-01-01', { list: EXPIRED }),
    through('2032-07-01', { list: EXPIRED, leapSec: 1 }),
    through('2031-07-01', { list: 'fs.rmSync(listPath, { force: true })', leapSec: -1 }),
    through('2031-07-01', { ...onTai, leapSec: -1, afterwards: untilListed(38) }),
    through('2031-07-01', { ...onTai, leapSec: 1, afterwards: untilListed(36) }),
  ]);
  expect(results).toEqual([
    expired,
    expired,
    { warnings: ['phc-leap-list-unusable'], widerSec: 2 },
    outdated,
    outdated,
  ]);
});

test('a clock that opens during a possible leap second gives that as its reason', async () => {
  const reason = await runOnPtpHost(`${LIST}
    ${EXPIRED};
    const device = plugIn('kvm', { offsetNs: BigInt(Date.parse('2031-07-01') - Date.now()) * 1_000_000n });
    const clock = open(device, { maxErrorNs: 1e9 });
    return until(() => /leap/.exec(reasonOf(clock))?.input);`);
  expect(reason).toMatch(/^A leap second could fall now/);
});

test('a named list that cannot be used is warned of at once, and costs no bound', async () => {
  const warnings = await runOnPtpHost(`${LIST}
    const good = leapSecondsList('2099-12-28');
    const writing = (text) => (path) => fs.writeFileSync(path, text);
    const forms = {
      savedOnWindows: writing('\\ufeff' + good.replaceAll('\\n', '\\r\\n')),
      link: (path) => fs.symlinkSync(listPath, path),
      missing: () => {},
      folder: fs.mkdirSync,
      pipe: (path) => require('node:child_process').execFileSync('mkfifo', [path]),
      empty: writing(''),
      utf16: writing(Buffer.from('\\ufeff' + good, 'utf16le')),
      forZic: writing('Leap 2016 Dec 31 23:59:60 + S\\n#expires 4102099200\\n'),
      tooLarge: writing(good + '#'.repeat(65536)),
    };
    const device = plugIn('kvm');
    return Object.fromEntries(await Promise.all(Object.entries(forms).map(async ([form, make]) => {
      make(listPath + form);
      const clock = open(device, { maxErrorNs: 1e5, leapSecondsFile: listPath + form });
      await untilStatus(clock, 'synchronized');
      return [form, leapWarnings(clock).join()];
    })));`);
  const { savedOnWindows, link, ...bad } = warnings;
  expect([savedOnWindows, link]).toEqual(['', '']);
  expect(Object.values(bad)).toEqual(Array(7).fill('phc-leap-list-unusable'));
});

test("a command's flag names the list in place of the variable", async () => {
  const env = { ...ptpHost(), VMCLOCK_PHC: 'ena' };
  new PtpClock(env.PTP_ROOT, 'ena');
  const runs = [[], ['--phc-leap-seconds-file', tempPath()]].map(
    (flags) => startCommand(['wait', ...flags], env).done,
  );
  const outputs = (await Promise.all(runs)).map(({ stdout, stderr }) => stdout + stderr);
  expect(outputs).toEqual([
    expect.not.stringContaining('leap seconds'),
    expect.stringMatching(/list of leap seconds is missing/),
  ]);
});
