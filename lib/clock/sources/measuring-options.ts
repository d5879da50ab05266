// The options that every source has which measures the counter against a reference.
import { checkInteger, outOfRange, wrongType } from '../../arguments';
import { durationNs, toInteger } from '../../parsers';
import type { OptionSpec } from './option-table';

export const DEFAULT_DRIFT_PPM = 15;
const LARGEST_DRIFT_PPM = 100_000;
const LONGEST_POLL_MS = 86_400_000;

export function pollOption(flag: string, shortestMs: number, help: string): OptionSpec<number> {
  return {
    flag,
    value: 'DURATION',
    help,
    parse(text, expected) {
      const ms = Math.round(durationNs(text, expected) / 1e6);
      if (ms >= shortestMs && ms <= LONGEST_POLL_MS) return ms;
      throw expected(`a duration from ${shortestMs}ms to 24h`);
    },
    check: (name, ms) => checkInteger(name, ms, shortestMs, LONGEST_POLL_MS),
  };
}

export function driftOption(flag: string): OptionSpec<number> {
  const inRange = (ppm: number): boolean => ppm >= 0 && ppm <= LARGEST_DRIFT_PPM;
  return {
    flag,
    value: 'PPM',
    help: `how far the counter's rate may wander (default: ${DEFAULT_DRIFT_PPM})`,
    parse(text, expected) {
      const amount = text.replace(/\s*ppm$/i, '');
      const ppm = Number(/^\d*\.\d+$/.test(amount) ? amount : toInteger(amount));
      if (inRange(ppm)) return ppm;
      throw expected(`parts per million, from 0 to ${LARGEST_DRIFT_PPM}`);
    },
    check(name, ppm) {
      if (typeof ppm !== 'number') throw wrongType(name, 'a number', ppm);
      if (inRange(ppm)) return ppm;
      throw outOfRange(name, `from 0 to ${LARGEST_DRIFT_PPM}`, ppm);
    },
  };
}
