// The values that people type after a flag, or into an environment variable.

/** Turns text into a value, or says what it should have been. */
export type Parser<T> = (text: string, expected: (what: string) => Error) => T;

const UNIT_NS = new Map(
  Object.entries({
    ns: 1,
    us: 1e3,
    µs: 1e3,
    μs: 1e3,
    ms: 1e6,
    s: 1e9,
    sec: 1e9,
    m: 6e10,
    min: 6e10,
    h: 36e11,
  }),
);

/** Drops what an environment file leaves around a value: space, a byte-order mark, CRLF, quotes. */
export function unquote(text: string): string {
  const trimmed = text.trim();
  return /^(["']).*\1$/s.test(trimmed) ? trimmed.slice(1, -1).trim() : trimmed;
}

/** Names match whatever their letter case, hyphens and underscores. */
export function sameName(typed: string, name: string): boolean {
  const bare = (text: string): string => text.toLowerCase().replace(/[\s_-]/g, '');
  return bare(typed) === bare(name);
}

/** Decimal or `0x` hex, with an optional sign. */
export function toInteger(text: string): bigint | undefined {
  const [, sign, digits] = /^([+-]?)(\d+|0x[\da-f]+)$/i.exec(text.trim()) ?? [];
  if (digits === undefined) return undefined;
  return sign === '-' ? -BigInt(digits) : BigInt(digits);
}

export const verbatim: Parser<string> = (text) => text;

export function integer(min: bigint, max: bigint): Parser<bigint> {
  return (text, expected) => {
    const value = toInteger(text);
    if (value !== undefined && value >= min && value <= max) return value;
    throw expected(`a decimal or 0x integer from ${min} to ${max}`);
  };
}

export function oneOf<T extends string>(names: readonly T[]): Parser<T> {
  return (text, expected) => {
    const name = names.find((candidate) => sameName(text, candidate));
    if (name === undefined) throw expected(`one of ${names.join(', ')}`);
    return name;
  };
}

export const yesOrNo: Parser<boolean> = (text, expected) => {
  if (/^(true|1|yes|y|on)$/i.test(text.trim())) return true;
  if (/^(false|0|no|n|off)$/i.test(text.trim())) return false;
  throw expected('true or false (or 1 or 0, yes or no, on or off)');
};

const LONGEST_NS = 240 * 36e11;

export const signedDurationNs: Parser<number> = (text, expected) => {
  const pattern = /^([+-]?)(0x[\da-f]+|\d+\.?\d*|\.\d+)\s*(\D*)$/;
  const [, sign, amount, unit = ''] = pattern.exec(text.trim().toLowerCase()) ?? [];
  const unitNs = unit === '' && Number(amount) === 0 ? 1 : UNIT_NS.get(unit);
  if (unitNs === undefined)
    throw expected('a duration with a unit (ns, us, ms, s, m or h), like 500us');
  const ns = Math.round(Number(amount) * unitNs);
  if (ns > LONGEST_NS) throw expected('at most 240h');
  return sign === '-' ? -ns : ns;
};

export const durationNs: Parser<number> = (text, expected) => {
  const ns = signedDurationNs(text, expected);
  if (ns < 0) throw expected('a duration of zero or more');
  return ns;
};
