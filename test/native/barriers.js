'use strict';
// Checks the barriers in a built arm64 addon, since emulation on x86 would not miss them.
const assert = require('node:assert/strict');
const { execFileSync } = require('node:child_process');

const listing = execFileSync(
  'aarch64-linux-gnu-objdump',
  ['--disassemble', '--demangle', '--no-show-raw-insn', process.argv[2]],
  { encoding: 'utf8', maxBuffer: 2 ** 28 },
);

/** Each function's instructions by address, without the parts that the compiler split off as cold. */
const functions = listing
  .split('\n\n')
  .map((block) => {
    const lines = [...block.matchAll(/^ +(\w+):\t(.*)$/gm)];
    const code = lines.map(([, address, text]) => ({ address, text: text.replace(/\s+/g, ' ') }));
    return { name: block.split('\n')[0], code };
  })
  .filter(({ name }) => !name.includes('.cold'));

/** Where control can go from instruction `i` without leaving the function. */
function successors(code, i) {
  const { text } = code[i];
  const [, target] = /^(?:b|b\.\w+|cbn?z|tbn?z) .*?(\w+) </.exec(text) ?? [];
  const next = /^(b|br|ret)( |$)/.test(text) ? [] : [i + 1];
  return [...next, code.findIndex(({ address }) => address === target)].filter((at) => code[at]);
}

/** Whether some path through the function meets these instructions in order. */
function hasPath(code, [first, ...rest], from = [0]) {
  const [reached, matches] = [new Set(from), []];
  for (const i of reached) {
    if (first.test(code[i].text)) matches.push(i);
    else for (const next of successors(code, i)) reached.add(next);
  }
  const onward = matches.flatMap((i) => successors(code, i));
  return matches.length > 0 && (rest.length === 0 || hasPath(code, rest, onward));
}

const ACQUIRE = /^ldar /;
const LOAD = /^ld[rp] [xq]\d/;
const READ_FENCE = /^dmb ish(ld)?$/;
const LOAD_COUNT = /^ldr w/;
const COUNTER = /^mrs \w+, cntvct_el0$/;
const STORE_COUNT = /^str w/;
const WRITE_FENCE = /^dmb ish$/;
const STORE = /^str x/;
const RELEASE = /^stlr /;

const READ = [ACQUIRE, LOAD, READ_FENCE, LOAD_COUNT];
/** With a copy that holds its count. */
const COMPARE = [READ_FENCE, LOAD];
const READ_CLOCKBOUND = [/^ldarh /, COUNTER, READ_FENCE, /^ldrh /];
const WRITE = [STORE_COUNT, WRITE_FENCE, STORE, RELEASE];
const hotCall = (name) => new RegExp(`ExportHotCall<.*::${name}\\b`);

const EXPECTED = [
  [hotCall('ClockObject::Read'), [COUNTER, ...COMPARE]],
  [hotCall('ClockObject::ReadIncarnation'), COMPARE],
  [/ClockObject::ReadOtherwise/, READ],
  [/ClockBoundSource::ReadAgain\(/, [/^ldarh /, READ_FENCE, /^ldrh /]],
  [/ClockBoundSource::Query\(/, READ_CLOCKBOUND],
  [/VmclockSource::Query\(/, [ACQUIRE, COUNTER, READ_FENCE, LOAD_COUNT]],
  [/MigrationGuard::JudgeByPage\(/, READ],
  [/ReadFreshRecord\(/, [ACQUIRE, LOAD, ACQUIRE, READ_FENCE]],
  [/FreshWriter::Answer\(/, [STORE, RELEASE]],
  [hotCall('Reader::Read'), COMPARE],
  [/PageWriter::Write\(/, WRITE],
  [/PageWriter::Format\(/, WRITE],
  [hotCall('SeqLockObject::Read'), READ],
  [hotCall('SeqLockObject::Write'), WRITE],
  [hotCall('LatchObject::Read'), READ],
  [hotCall('LatchObject::Write'), [WRITE_FENCE, STORE, RELEASE, RELEASE]],
  [/LatchFile::Whole\(/, [ACQUIRE]],
  [/LatchFile::TryRead\(/, READ],
  [/LatchFile::TryWrite\(/, [WRITE_FENCE, STORE, RELEASE]],
  [hotCall('SeqCountObject::ReadBegin'), [ACQUIRE]],
  [hotCall('SeqCountObject::ReadRetry'), [READ_FENCE, LOAD_COUNT]],
  [hotCall('SeqCountObject::WriteBegin'), [STORE_COUNT, WRITE_FENCE]],
  [hotCall('SeqCountObject::WriteEnd'), [RELEASE]],
  [hotCall('SeqCountObject::Invalidate'), [RELEASE, WRITE_FENCE]],
];

for (const [pattern, instructions] of EXPECTED) {
  const found = functions.filter(({ name }) => pattern.test(name));
  assert.ok(found.length > 0, `no function matches ${pattern}`);
  for (const { name, code } of found) {
    assert.ok(hasPath(code, instructions), `${name} lacks ${instructions.join(' then ')}`);
  }
}

const all = functions.flatMap(({ code }) => code.map(({ text }) => text));
const reads = all.flatMap((text, i) =>
  COUNTER.test(text) ? [all.slice(i - 1, i + 4).join('; ')] : [],
);
for (const read of reads) {
  assert.match(read, /^isb; mrs (\w+), \w+; eor (\w+), \1, \1; add \2, sp, \2; ldr xzr, \[\2\]$/);
}
console.log(
  `barriers: ${EXPECTED.length} sequences and ${reads.length} counter reads are in order`,
);
