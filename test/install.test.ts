// Loading and installing where things are not as they are here. .ci/package does real installs.
import * as fs from 'node:fs';
import { join } from 'node:path';
import { problemsOf } from '../scripts/prebuild';
import { tempFolder } from './support/cleanup';
import { resultOf, ROOT, startNode } from './support/processes';

const PREBUILT = `prebuilds/linux-${process.arch}/vmclock.node`;
const pretend = (platform) =>
  `Object.defineProperty(process, 'platform', { value: '${platform}' });`;

/** The package as it is published, with `addon` for its prebuilt binary. */
function copyOfPackage(addon = undefined) {
  const root = tempFolder();
  for (const name of ['dist', 'scripts'])
    fs.cpSync(join(ROOT, name), join(root, name), { recursive: true });
  fs.symlinkSync(join(ROOT, 'node_modules'), join(root, 'node_modules'));
  if (addon) fs.cpSync(join(ROOT, addon), join(root, PREBUILT));
  return root;
}

describe.each(['darwin', 'win32'])('on %s', (platform) => {
  test('a clock has the system time with no bound, and the rest is ENOTSUP', async () => {
    const dist = JSON.stringify(join(copyOfPackage(), 'dist'));
    const script = `${pretend(platform)}
      const [v, sync, testing] = ['', '/sync', '/testing', '/otel'].map((name) => require(${dist} + name));
      const codeOf = (action) => { try { action(); } catch (error) { return error.code; } };
      const clock = v.Clock.open().on('disruption', () => {});
      const answers = [clock.source, clock.now().status, clock.isPast(0n), clock.diagnostics().seesMigrations];
      answers.push(Math.abs(clock.nowMs() - Date.now()) < 60_000, ...new Set([
        () => new v.VMClockShmReader(), () => new v.VMClockShmWriter('x'), v.readCounter,
        () => v.Clock.open({ source: 'vmclock' }), () => new testing.FakeVMClock(), () => new sync.Mutex(),
        () => new sync.SeqLock(8), () => sync.FileLatch.openReader('x'), () => new sync.IntervalNotifier(),
      ].map(codeOf)));
      clock.waitForSync({ timeoutMs: 30 }).catch(({ code }) => {
        clock.close();
        console.log(JSON.stringify([...answers, code, codeOf(() => clock.now())]));
      });`;
    expect(await resultOf(startNode(['-e', script]))).toEqual([
      'system',
      'unknown',
      false,
      false,
      true,
      'ENOTSUP',
      'ETIMEDOUT',
      'EBADF',
    ]);
  });
});

test.each([
  ['is missing', undefined, /There is none.*bundled.*npm rebuild vmclock/],
  ['does not fit', 'package.json', /does not fit this system \(.*ELF.*musl.*npm rebuild vmclock/],
])('on Linux, an addon that %s is an error that gives the fix', async (_, addon, message) => {
  const root = copyOfPackage(addon);
  const stderr = expect.stringMatching(message);
  expect(await startNode([join(root, 'dist')]).done).toMatchObject({ code: 1, stderr });
  expect((await startNode([join(root, 'dist/cli/main.js'), 'now']).done).stderr).toMatch(
    /^vmclock: .*\n$/,
  );
});

const ADDON = 'build/Release/vmclock.node';
const MUSL = 'process.report.getReport = () => ({ header: {} });';

test.each([
  ['a prebuilt addon that fits', ADDON, '', false],
  ['one that does not', 'package.json', '', true],
  ['none', undefined, '', true],
  ['musl', ADDON, MUSL, true],
  ['macOS', undefined, pretend('darwin'), false],
])('whether an install builds from source, with %s', async (_, addon, prelude, builds) => {
  const root = copyOfPackage(addon);
  fs.writeFileSync(join(root, 'node-gyp'), '#!/bin/sh\necho building\n', { mode: 0o755 });
  const script = `${prelude} require(${JSON.stringify(join(root, 'scripts/install.js'))})`;
  const stdout = builds ? 'building\n' : '';
  expect(await startNode(['-e', script], { PATH: root }).done).toMatchObject({ code: 0, stdout });
});

test('packing fails without both compilers, or with symbols that are too new', async () => {
  const stderr = expect.stringMatching(/g\+\+ is missing/);
  expect(await startNode(['scripts/prebuild.js'], { PATH: tempFolder() }).done).toMatchObject({
    code: 1,
    stderr,
  });
  const elf = 'Machine: AArch64\nName: GLIBC_2.4 \nName: GLIBC_2.34 \nName: GLIBCXX_3.4.29 \n';
  expect(problemsOf(elf, 'AArch64')).toEqual([]);
  expect(problemsOf(`${elf}Name: GLIBC_2.35 Name: GLIBCXX_3.4.30`, 'X86-64')).toHaveLength(3);
});
