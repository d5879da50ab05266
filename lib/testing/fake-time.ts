// A fake's time, and the fields of its page.
import { VMClockLeapIndicator, VMClockSmearingHint } from '../page/abi';
import type { VMClockShmBody } from '../page/body';
import { type Calibration, Calibrator } from './calibration';

const NS_PER_SEC = 1_000_000_000n;
const TAI_AHEAD_SEC = 37;

interface Leap {
  sign: 1 | -1;
  midnightNs: bigint;
  /** How far the fake's time was moved to bring it near that midnight. */
  jumpNs: bigint;
  smearingHint: VMClockSmearingHint;
}

export class FakeTime {
  offsetNs = 0n;
  readonly #calibrator = new Calibrator();
  #leap: Leap | undefined;

  constructor(public maxErrorNs: bigint) {}

  /** Leaps fall only at the end of a month, so this moves the time to just before the next. */
  scheduleLeap(sign: 1 | -1, inNs: bigint, smearingHint: VMClockSmearingHint): bigint {
    const { realtimeNs } = this.#calibrator.measure();
    const today = new Date(Number(realtimeNs / 1_000_000n));
    const midnightMs = Date.UTC(today.getUTCFullYear(), today.getUTCMonth() + 1);
    const midnightNs = BigInt(midnightMs) * 1_000_000n;
    const jumpNs = stepNs(sign, midnightNs) - inNs - realtimeNs;
    this.#leap = { sign, midnightNs, jumpNs, smearingHint };
    return midnightNs;
  }

  /** The fake's UTC as if there were no leap, and the error that it claims. */
  measure(): Calibration & { esterrorNs: bigint } {
    const measured = this.#calibrator.measure();
    // The bound holds for any offset up to maxErrorNs. A larger one is a lie on purpose.
    const offByNs = this.offsetNs < 0n ? -this.offsetNs : this.offsetNs;
    const neededNs = measured.errorNs + (offByNs <= this.maxErrorNs ? offByNs : 0n);
    return {
      ...measured,
      esterrorNs: measured.errorNs,
      realtimeNs: measured.realtimeNs + this.offsetNs + (this.#leap?.jumpNs ?? 0n),
      errorNs: neededNs > this.maxErrorNs ? neededNs : this.maxErrorNs,
    };
  }

  fields(): Partial<VMClockShmBody> {
    const time = this.measure();
    const taiNs = time.realtimeNs + BigInt(TAI_AHEAD_SEC) * NS_PER_SEC;
    return {
      ...leapFields(this.#leap, time.realtimeNs),
      counterPeriodShift: time.shift,
      counterValue: time.counter,
      counterPeriodFracSec: time.period,
      counterPeriodEsterrorRateFracSec: time.periodEsterror,
      counterPeriodMaxerrorRateFracSec: time.periodMaxerror,
      timeSec: taiNs / NS_PER_SEC,
      timeFracSec: ((taiNs % NS_PER_SEC) << 64n) / NS_PER_SEC,
      timeEsterrorNanosec: time.esterrorNs,
      timeMaxerrorNanosec: time.errorNs,
    };
  }
}

/** When POSIX time steps: a negative leap skips the day's last second. */
function stepNs(sign: 1 | -1, midnightNs: bigint): bigint {
  return sign > 0 ? midnightNs : midnightNs - NS_PER_SEC;
}

/** `straightNs` is UTC as if there were no leap. */
function leapFields(leap: Leap | undefined, straightNs: bigint): Partial<VMClockShmBody> {
  if (!leap) return { taiOffsetSec: -TAI_AHEAD_SEC };
  const { PrePositive, PreNegative, Positive, PostPositive, PostNegative } = VMClockLeapIndicator;
  const positive = leap.sign > 0;
  const sinceNs = straightNs - stepNs(leap.sign, leap.midnightNs);

  let leapIndicator = positive ? PostPositive : PostNegative;
  if (sinceNs < 0n) leapIndicator = positive ? PrePositive : PreNegative;
  else if (positive && sinceNs < NS_PER_SEC) leapIndicator = Positive;
  return {
    leapIndicator,
    leapSecondSmearingHint: leap.smearingHint,
    taiOffsetSec: -TAI_AHEAD_SEC - (sinceNs < 0n ? 0 : leap.sign),
  };
}
