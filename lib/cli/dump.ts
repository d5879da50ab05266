import { SEQ_COUNT, VMClockShmReader } from '../page/reader';
import { READ_FLAGS } from './clock-flags';
import type { Command } from './command';
import { ENUM_NAMES, FLAG_NAMES, kebab } from './fields';
import { printJson, printTable } from './output';
import { verbatim } from '../parsers';

type Value = number | bigint | undefined;

export const dump: Command = {
  summary: 'print every field of a page',
  flags: READ_FLAGS,
  run(flags) {
    const reader = new VMClockShmReader(flags.get('path', verbatim));
    if (flags.has('json')) {
      const fields = fieldsOf(reader);
      const names = Object.entries(fields).map(
        ([field, value]) => [field, nameOf(field, value)] as const,
      );
      printJson({ ...fields, names: Object.fromEntries(names.filter(([, name]) => name)) });
    } else {
      printTable(pageRowsOf(reader));
    }
    return 0;
  },
};

/** Each field's name and value, for people. */
export function pageRowsOf(reader: VMClockShmReader): [string, string][] {
  return Object.entries(fieldsOf(reader)).map(([field, value]) => [
    kebab(field),
    describe(field, value),
  ]);
}

function fieldsOf(reader: VMClockShmReader): Record<string, Value> {
  const body = reader.snapshot();
  return { ...reader.header, seqCount: reader[SEQ_COUNT], ...body };
}

function nameOf(field: string, value: Value): string | string[] | undefined {
  if (field === 'flags') return flagNames(BigInt(value ?? 0));
  const names = ENUM_NAMES[field];
  return names && ([...names].find(([, known]) => known === value)?.[0] ?? 'unrecognized');
}

function flagNames(flags: bigint): string[] {
  const bits = Array.from({ length: 64 }, (_, bit) => BigInt(bit));
  return bits
    .filter((bit) => (flags >> bit) & 1n)
    .map((bit) => [...FLAG_NAMES].find(([, flag]) => flag === 1n << bit)?.[0] ?? `bit-${bit}`);
}

function describe(field: string, value: Value): string {
  if (value === undefined) return 'absent';
  const digits = field === 'magic' || field === 'flags' ? `0x${value.toString(16)}` : String(value);
  const name = [nameOf(field, value) ?? []].flat().join(', ');
  return name ? `${digits} (${name})` : digits;
}
