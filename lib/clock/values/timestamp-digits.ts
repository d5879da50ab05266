// Reads a time that is given as a count of seconds, or of a smaller unit, since 1970.
import { show } from '../../arguments';

export const UNITS = ['s', 'ms', 'us', 'ns'] as const;
export type Unit = (typeof UNITS)[number];

/** How many decimals of each unit make whole nanoseconds. */
const DECIMALS = { s: 9, ms: 6, us: 3, ns: 0 };

const DIGITS = /^([+-]?)(?:(\d+)(?:\.(\d+))?|(0x[\da-f]+))$/i;

/** Twenty years. */
const NEAR_PRESENT_MS = 20 * 365 * 86_400_000;

let hasWarned = false;

/** Nanoseconds, or undefined if `text` is not a number. With no `unit` it counts nanoseconds. */
export function parseDigits(text: string, unit: Unit | undefined): bigint | undefined {
  const [, sign, decimal, fraction = '', hex] = DIGITS.exec(text) ?? [];
  if (sign === undefined) return undefined;
  const whole = BigInt(decimal ?? hex!);
  if (unit === undefined && sign !== '-') checkNeedsNoUnit(text, whole, fraction !== '');

  const decimals = DECIMALS[unit ?? 'ns'];
  if (/[1-9]/.test(fraction.slice(decimals))) {
    throw new RangeError(
      `${show(text)} in ${unit ?? 'ns'} has a fraction of a nanosecond. Round it first. For ` +
        "`after`, it is safe to drop that fraction, which in CockroachDB's timestamps is a counter.",
    );
  }
  const ns = BigInt(`${whole}${fraction.padEnd(decimals, '0').slice(0, decimals)}`);
  return sign === '-' ? -ns : ns;
}

/** Objects if `whole` looks like the present in a larger unit. An integer only gets a warning. */
function checkNeedsNoUnit(text: string, whole: bigint, hasFraction: boolean): void {
  const likely = UNITS.find(
    (unit) => Math.abs(Number(whole) * 10 ** (DECIMALS[unit] - 6) - Date.now()) < NEAR_PRESENT_MS,
  );
  if (likely === undefined || likely === 'ns') return;
  const message =
    `${show(text)} is a time in 1970, because Timestamp.from() counts nanoseconds by default. ` +
    `Give it { unit: '${likely}' }, or { unit: 'ns' } if you mean 1970.`;
  if (hasFraction) throw new RangeError(message);
  if (!hasWarned) process.emitWarning(message, { code: 'VMCLOCK_TIMESTAMP_UNIT' });
  hasWarned = true;
}
