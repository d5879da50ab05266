// Argument checks. Each names the argument, and runs before anything is touched.
import { isAbsolute } from 'node:path';
import { quote } from './errors';

/** A short description of a value for an error message. */
export function show(value: unknown): string {
  if (typeof value === 'string')
    return quote(value.length > 60 ? `${value.slice(0, 60)}...` : value);
  if (typeof value === 'bigint') return `${value}n`;
  if (typeof value === 'function') return 'a function';
  return typeof value === 'object' && value !== null ? 'an object' : String(value);
}

export function wrongType(name: string, expected: string, value: unknown): TypeError {
  return new TypeError(`${name} must be ${expected}, not ${show(value)}`);
}

export function outOfRange(name: string, expected: string, value: unknown): RangeError {
  return new RangeError(`${name} must be ${expected}, not ${show(value)}`);
}

export function checkObject(name: string, value: unknown): void {
  if (typeof value !== 'object' || value === null) throw wrongType(name, 'an object', value);
}

/** Also refuses unknown keys, since a misspelt option would otherwise be ignored in silence. */
export function checkOptions(name: string, value: object, known: readonly string[]): void {
  checkObject(name, value);
  const stray = Object.keys(value).find((key) => !known.includes(key));
  if (stray !== undefined) {
    throw new TypeError(`${name} has no ${show(stray)}; it takes ${known.join(', ')}`);
  }
}

export function checkFunction(name: string, value: unknown): void {
  if (typeof value !== 'function') throw wrongType(name, 'a function', value);
}

export function checkBoolean(name: string, value: unknown): boolean {
  if (typeof value === 'boolean') return value;
  throw wrongType(name, 'true or false', value);
}

export function checkInteger(name: string, value: unknown, min: number, max: number): number {
  if (typeof value !== 'number') throw wrongType(name, 'a number', value);
  if (Number.isInteger(value) && value >= min && value <= max) return value;
  throw outOfRange(name, `an integer from ${min} to ${max}`, value);
}

/** A duration or a limit: zero or more, where `Infinity` means none. */
export function checkAmount(name: string, value: unknown): number {
  if (typeof value !== 'number') throw wrongType(name, 'a number', value);
  if (value >= 0) return value;
  throw outOfRange(name, 'zero or more', value);
}

/** Whole nanoseconds. A bigint will do too, as that is what `Interval.errorNs()` gives. */
export function checkIntegerNs(name: string, value: unknown, min: number, max: number): number {
  if (typeof value === 'number') return checkInteger(name, value, min, max);
  if (typeof value !== 'bigint') throw wrongType(name, 'a number or a bigint', value);
  if (value >= min && value <= max) return Number(value);
  throw outOfRange(name, `an integer from ${min} to ${max}`, value);
}

/** A limit in nanoseconds: zero or more, as a number or a bigint, where `Infinity` means none. */
export function checkAmountNs(name: string, value: unknown): number | bigint {
  if (typeof value !== 'number' && typeof value !== 'bigint') {
    throw wrongType(name, 'a number or a bigint', value);
  }
  if (value >= 0) return value;
  throw outOfRange(name, 'zero or more', value);
}

export function checkNanoseconds(name: string, value: unknown): bigint {
  if (typeof value === 'bigint') return value;
  throw wrongType(name, 'a bigint of nanoseconds, such as BigInt(ms) * 1_000_000n', value);
}

export function checkUint64(name: string, value: unknown): bigint {
  if (typeof value !== 'bigint') throw wrongType(name, 'a bigint', value);
  if (BigInt.asUintN(64, value) === value) return value;
  throw outOfRange(name, 'from 0 to 2^64 - 1', value);
}

/** Accepts a name in any letter case, and returns it as `choices` spells it. */
export function checkChoice<T extends string>(
  name: string,
  value: unknown,
  choices: readonly T[],
): T {
  if (typeof value !== 'string') throw wrongType(name, 'a string', value);
  const choice = choices.find((candidate) => candidate === value.toLowerCase());
  if (choice !== undefined) return choice;
  throw outOfRange(name, `one of ${choices.join(', ')}`, value);
}

export function checkPath(name: string, value: unknown): string {
  if (typeof value !== 'string' || value === '') throw wrongType(name, 'a non-empty string', value);
  if (value.includes('\0')) throw wrongType(name, 'free of NUL characters', value);
  return value;
}

/**
 * Pins a path against a later `chdir`. Unlike `path.resolve` it leaves `..` for the kernel, which
 * takes symbolic links into account.
 */
export function absolute(path: string): string {
  return isAbsolute(path) ? path : `${process.cwd()}/${path}`;
}
