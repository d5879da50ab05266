// The names that `dump` prints and `set` accepts.
import {
  VMClockClockStatus,
  VMClockCounterId,
  VMClockFlag,
  VMClockLeapIndicator,
  VMClockSmearingHint,
  VMClockTimeType,
} from '../page/abi';

function namesOf<T>(constants: Record<string, T | string>): Map<string, T> {
  // An enum also maps its values back to their names.
  const entries = Object.entries(constants).filter(([, value]) => typeof value !== 'string');
  return new Map(entries.map(([name, value]) => [kebab(name), value as T]));
}

export const FLAG_NAMES = namesOf<bigint>(VMClockFlag);

export const ENUM_NAMES: Partial<Record<string, Map<string, number>>> = {
  counterId: namesOf(VMClockCounterId),
  timeType: namesOf(VMClockTimeType),
  clockStatus: namesOf(VMClockClockStatus),
  leapSecondSmearingHint: namesOf(VMClockSmearingHint),
  leapIndicator: namesOf(VMClockLeapIndicator),
};

/** `FreeRunning` as `free-running`. */
export function kebab(name: string): string {
  return name.replace(/(?<=.)[A-Z]/g, '-$&').toLowerCase();
}
