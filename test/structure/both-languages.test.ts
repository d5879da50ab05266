// What C++ and TypeScript must both spell out is the same in the two.
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import * as ts from 'typescript';
import { SCRATCH_OFFSET, scratch } from '../../lib/addon/scratch';
import * as abi from '../../lib/page/abi';
import { tempPath } from '../support/cleanup';
import { ROOT } from '../support/processes';
import { read, sourcesIn } from './files';

/** `kFreeRunning`, `FreeRunning` and `'free-running'` are one name. */
const plain = (name) => name.replace(/^k(?=[A-Z])|[-_'"]/g, '').toLowerCase();

/** Every C++ enum whose comment says: Keep in step with `Name` in lib/file.ts. */
const PAIRS = sourcesIn('native').flatMap((file) => {
  const text = read(file).replace(/\n *\/\/ /g, ' ');
  const notes =
    /Keep in step with `(\w+)` in (\S+\.ts)[^]*?\n *enum (?:class )?(\w+)[^{]*{([^}]*)}/g;
  return [...text.matchAll(notes)].map(([, name, path, cppName]) => ({
    file,
    cppName,
    name,
    path,
  }));
});

function cppMembers(file, name) {
  const code = read(file).replace(/\/\/.*/g, '');
  const [, body] = code.match(new RegExp(`enum (?:class )?${name}\\b[^{]*{([^}]*)}`));
  expect(body).not.toContain('=');
  return body.match(/\w+/g).map(plain);
}

/** The names in a union, an object or an array, each at the index of its value. */
function tsMembers(path, name) {
  const file = ts.createSourceFile(path, read(path), ts.ScriptTarget.Latest, true);
  const declared = file.statements
    .flatMap((node) => (ts.isVariableStatement(node) ? node.declarationList.declarations : node))
    .find((node) => node.name?.text === name);
  if (declared.type?.types) return declared.type.types.map(({ literal }) => plain(literal.text));
  const { properties, elements } =
    declared.initializer?.expression ?? declared.initializer ?? declared;
  if (elements)
    return elements.map((node) =>
      ts.isStringLiteral(node) ? plain(node.text) : expect.any(String),
    );
  const names = [];
  for (const { name: key, initializer } of properties) {
    const isNumbered = initializer && ts.isNumericLiteral(initializer);
    names[isNumbered ? Number(initializer.text) : names.length] = plain(key.text);
  }
  return names;
}

test('the lists that hot calls index are the only ones kept in step by order', () => {
  expect(PAIRS.map(({ cppName }) => cppName).sort()).toEqual(['Outcome', 'Status']);
});

/** Where TypeScript has a type, or a table of messages, for each enum that reaches it by name. */
const CODES = {
  Fault: ['lib/addon/file-errors.ts', 'Fault'],
  MigrationAwareness: ['lib/addon/clock.ts', 'MigrationAwareness'],
  RejectReason: ['lib/addon/clock.ts', 'RejectReason'],
  FreshSupport: ['lib/addon/clock.ts', 'FreshSupport'],
  NtpWarning: ['lib/addon/clock.ts', 'NtpWarning'],
  NtpError: ['lib/clock/sources/ntp/servers.ts', 'MESSAGES'],
  NtsError: ['lib/clock/sources/ntp/nts-errors.ts', 'NTS_MESSAGES'],
  PhcError: ['lib/clock/sources/phc/errors.ts', 'MESSAGES'],
  LeapWarning: ['lib/addon/phc.ts', 'LeapWarning'],
  SegmentRefusal: ['lib/clock/sources/clockbound.ts', 'WHY_REFUSED'],
  KernelEstimateError: ['lib/clock/sources/system.ts', 'MESSAGES'],
};

const DECLARED = sourcesIn('native').flatMap((file) => {
  const code = read(file).replace(/\/\/.*/g, '');
  return [...code.matchAll(/^VMCLOCK_CODES\(\s*(\w+),([^)]*)/gm)].map(([, name, members]) => ({
    name,
    members: members.match(/\w+/g).map(plain),
  }));
});

test.each(DECLARED)('TypeScript knows each code of $name', ({ name, members }) => {
  const sorted = (codes) => codes.filter((code) => code !== 'none').sort();
  expect(sorted(tsMembers(...CODES[name]))).toEqual(sorted(members));
});

test.each(PAIRS)('$cppName in $file matches $name in $path', ({ file, cppName, name, path }) => {
  expect(cppMembers(file, cppName)).toEqual(tsMembers(path, name));
});

test("the scratch memory and the page have one layout, and the page's constants one value", () => {
  const snake = (name) => name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
  const offsets = (type, table, fields = {}) =>
    Object.entries(table).map(([key, at]) => [
      `offsetof(${type}, ${fields[key] ?? snake(key)})`,
      at,
    ]);
  const named = (prefix, table, names) => names.map((name) => [`${prefix}${name}`, table[name]]);
  const facts = [
    ...offsets('Scratch', SCRATCH_OFFSET, { times: 'reading', status: 'reading.status' }),
    ...offsets('Reading', { earliestNs: 0, estimateNs: 8, latestNs: 16 }),
    ['sizeof(Scratch)', scratch.byteLength],
    ...offsets('Page', abi.OFFSET),
    ['kPageMagic', abi.MAGIC],
    ['kPageBytes', abi.PAGE_BYTES],
    ...named('kCounter', abi.VMClockCounterId, ['ArmVirtual', 'X86Tsc']),
    ...named('kTime', abi.VMClockTimeType, ['Utc', 'Tai', 'Monotonic']),
    ...named('kPage', abi.VMClockClockStatus, ['Synchronized', 'FreeRunning', 'Unreliable']),
    ...named('kSmear', abi.VMClockSmearingHint, ['NoonLinear', 'UtcSls']),
    ...named('kLeap', abi.VMClockLeapIndicator, [
      'PrePositive',
      'PreNegative',
      'PostPositive',
      'PostNegative',
    ]),
    ['kLeapDuring', abi.VMClockLeapIndicator.Positive],
    ...named('kFlag', abi.VMClockFlag, [
      'TaiOffsetValid',
      'PeriodMaxerrorValid',
      'TimeMaxerrorValid',
    ]),
    ['kFlagGenerationPresent', abi.VMClockFlag.VmGenerationCounterPresent],
  ];
  const input = `#include <cstdio>
    #include "binding/scratch.h"
    using namespace vmclock;
    int main() { ${facts.map(([cpp]) => `std::printf("%zu ", size_t{${cpp}});`).join('\n')} }`;
  const program = tempPath('facts');
  execFileSync('g++', ['-std=c++17', '-I', join(ROOT, 'native'), '-xc++', '-', '-o', program], {
    input,
  });
  const values = execFileSync(program, { encoding: 'utf8' }).split(' ');
  expect(facts.map(([cpp], i) => `${cpp} = ${values[i]}`)).toEqual(
    facts.map((fact) => fact.join(' = ')),
  );
});
