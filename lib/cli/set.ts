import { statSync } from 'node:fs';
import { ShmError } from '../errors';
import { VMClockFlag } from '../page/abi';
import { defaultBody, type VMClockShmBody, type VMClockShmHeader } from '../page/body';
import { pathFromEnvironment } from '../page/page-file';
import { VMClockShmReader } from '../page/reader';
import { VMClockShmWriter, type VMClockShmWriterOptions } from '../page/writer';
import type { Command } from './command';
import { ENUM_NAMES, FLAG_NAMES, kebab } from './fields';
import { type FlagSpec, type Parser, UsageError } from './flags';
import { integer, sameName, toInteger, verbatim } from '../parsers';

type Changes = Partial<VMClockShmBody> & VMClockShmWriterOptions;

interface Field extends FlagSpec {
  parse: Parser<number | bigint>;
}

const uint64 = integer(0n, 2n ** 64n - 1n);

function small(min: number, max: number, names = new Map<string, number>()): Field {
  const help = [...names.keys(), `${min} to ${max}`].join(', ');
  const parse: Parser<number> = (text, expected) => {
    const named = [...names].find(([name]) => sameName(text, name))?.[1];
    const value = named ?? Number(toInteger(text));
    if (value >= min && value <= max) return value;
    throw expected(names.size > 0 ? `one of ${help}` : `an integer from ${help}`);
  };
  return { value: names.size > 0 ? 'NAME' : 'N', help, parse };
}

const flagBits: Field = {
  value: 'LIST',
  help: 'replaces all the flags: a number, or names with commas between',
  parse: (text, expected) =>
    text.split(/[,|]/).reduce((bits, part) => {
      if (toInteger(part) !== undefined) return bits | uint64(part, expected);
      const flag = [...FLAG_NAMES].find(([name]) => sameName(part, name))?.[1];
      if (flag === undefined)
        throw expected(`a number, or any of ${[...FLAG_NAMES.keys()].join(', ')}`);
      return bits | flag;
    }, 0n),
};

function fieldOf(name: string, zero: unknown): Field {
  if (name === 'flags') return flagBits;
  if (name === 'taiOffsetSec') return small(-0x8000, 0x7fff);
  if (typeof zero === 'number') return small(0, 0xff, ENUM_NAMES[name]);
  return { value: 'N', help: '0 to 2^64 - 1', parse: uint64 };
}

const FIELDS = Object.entries({ counterId: 0, timeType: 0, ...defaultBody() }).map(
  ([name, zero]) => ({ name, flag: kebab(name), ...fieldOf(name, zero) }),
);

export const set: Command = {
  summary: 'change fields of a file-backed page',
  details: 'The other fields keep their values. A missing or empty file becomes a fresh page.',
  flags: {
    path: { value: 'FILE', help: 'the page (default: $VMCLOCK_PATH)' },
    ...Object.fromEntries(FIELDS.map((field) => [field.flag, field])),
  },
  run(flags) {
    const path = flags.get('path', verbatim) ?? pathFromEnvironment();
    if (path === undefined) throw new UsageError('give the page with --path or VMCLOCK_PATH');
    const given = FIELDS.filter(({ flag }) => flags.has(flag));
    if (given.length === 0)
      throw new UsageError('give a field to change, like --disruption-marker 4');
    const { counterId, timeType, ...changes }: Changes = Object.fromEntries(
      given.map(({ name, flag, parse }) => [name, flags.get(flag, parse)]),
    );

    // Look first: a writer would replace a file that is no page, and wipe one whose layout changes.
    const before = presentPage(path);
    const writer = new VMClockShmWriter(path, {
      counterId: counterId ?? before.header?.counterId,
      timeType: timeType ?? before.header?.timeType,
    });
    // Otherwise look again, now that nobody else can write.
    const { body: kept } = (counterId ?? timeType) === undefined ? presentPage(path) : before;
    const body = { ...kept, ...changes };
    if (changes.vmGenerationCounter !== undefined && changes.flags === undefined) {
      body.flags |= VMClockFlag.VmGenerationCounterPresent;
    }
    writer.write(body);
    writer.close();
    return 0;
  },
};

function presentPage(path: string): { header?: VMClockShmHeader; body: VMClockShmBody } {
  try {
    const reader = new VMClockShmReader(path);
    return { body: reader.snapshot(), header: reader.header };
  } catch (error) {
    if (!(error instanceof ShmError)) throw error;
    const empty = error.kind === 'SegmentNotInitialized' && statSync(path).size === 0;
    if (empty || error.code === 'ENOENT') return { body: defaultBody() };
    throw error;
  }
}
