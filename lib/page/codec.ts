// Moves headers and bodies in and out of the scratch page. The fields are spelt out one by one
// because a loop over their names is several times slower.
import { checkInteger, checkObject, checkUint64 } from '../arguments';
import { SCRATCH_OFFSET, scratch } from '../addon/scratch';
import { OFFSET } from './abi';
import type { VMClockShmBody, VMClockShmHeader } from './body';

const at = OFFSET;
const u8 = new Uint8Array(scratch, SCRATCH_OFFSET.page);
const i16 = new Int16Array(scratch, SCRATCH_OFFSET.page);
const u16 = new Uint16Array(scratch, SCRATCH_OFFSET.page);
const u32 = new Uint32Array(scratch, SCRATCH_OFFSET.page);
const u64 = new BigUint64Array(scratch, SCRATCH_OFFSET.page);
const generationFlag = new Uint32Array(scratch, SCRATCH_OFFSET.pageHasGeneration, 1);

export function hasGeneration(): boolean {
  return generationFlag[0] !== 0;
}

export function decodeSeqCount(): number {
  return u32[at.seqCount / 4]!;
}

/** Returns `previous` itself if the header is still the same. */
export function decodeHeader(previous?: VMClockShmHeader): VMClockShmHeader {
  const size = u32[at.size / 4]!;
  const counterId = u8[at.counterId]!;
  const timeType = u8[at.timeType]!;
  if (
    previous?.size === size &&
    previous.counterId === counterId &&
    previous.timeType === timeType
  ) {
    return previous;
  }
  const [magic, version] = [u32[at.magic / 4]!, u16[at.version / 2]!];
  return Object.freeze({ magic, size, version, counterId, timeType });
}

export function decodeBody(): VMClockShmBody {
  return {
    disruptionMarker: u64[at.disruptionMarker / 8]!,
    flags: u64[at.flags / 8]!,
    clockStatus: u8[at.clockStatus]!,
    leapSecondSmearingHint: u8[at.leapSecondSmearingHint]!,
    taiOffsetSec: i16[at.taiOffsetSec / 2]!,
    leapIndicator: u8[at.leapIndicator]!,
    counterPeriodShift: u8[at.counterPeriodShift]!,
    counterValue: u64[at.counterValue / 8]!,
    counterPeriodFracSec: u64[at.counterPeriodFracSec / 8]!,
    counterPeriodEsterrorRateFracSec: u64[at.counterPeriodEsterrorRateFracSec / 8]!,
    counterPeriodMaxerrorRateFracSec: u64[at.counterPeriodMaxerrorRateFracSec / 8]!,
    timeSec: u64[at.timeSec / 8]!,
    timeFracSec: u64[at.timeFracSec / 8]!,
    timeEsterrorNanosec: u64[at.timeEsterrorNanosec / 8]!,
    timeMaxerrorNanosec: u64[at.timeMaxerrorNanosec / 8]!,
    vmGenerationCounter: hasGeneration() ? u64[at.vmGenerationCounter / 8] : undefined,
  };
}

/** Checks each field on its way in. Returns whether the body has a generation counter. */
export function encodeBody(body: VMClockShmBody): boolean {
  checkObject('body', body);
  // Read every field first: a getter could call this package and overwrite the scratch page.
  const { disruptionMarker, flags, clockStatus, leapSecondSmearingHint, taiOffsetSec } = body;
  const { leapIndicator, counterPeriodShift, counterValue, counterPeriodFracSec } = body;
  const { counterPeriodEsterrorRateFracSec, counterPeriodMaxerrorRateFracSec } = body;
  const { timeSec, timeFracSec, timeEsterrorNanosec, timeMaxerrorNanosec } = body;
  const { vmGenerationCounter } = body;

  putUint64('disruptionMarker', at.disruptionMarker, disruptionMarker);
  putUint64('flags', at.flags, flags);
  u16[at.padding / 2] = 0;
  putUint8('clockStatus', at.clockStatus, clockStatus);
  putUint8('leapSecondSmearingHint', at.leapSecondSmearingHint, leapSecondSmearingHint);
  i16[at.taiOffsetSec / 2] = checkInteger('taiOffsetSec', taiOffsetSec, -0x8000, 0x7fff);
  putUint8('leapIndicator', at.leapIndicator, leapIndicator);
  putUint8('counterPeriodShift', at.counterPeriodShift, counterPeriodShift);
  putUint64('counterValue', at.counterValue, counterValue);
  putUint64('counterPeriodFracSec', at.counterPeriodFracSec, counterPeriodFracSec);
  putUint64(
    'counterPeriodEsterrorRateFracSec',
    at.counterPeriodEsterrorRateFracSec,
    counterPeriodEsterrorRateFracSec,
  );
  putUint64(
    'counterPeriodMaxerrorRateFracSec',
    at.counterPeriodMaxerrorRateFracSec,
    counterPeriodMaxerrorRateFracSec,
  );
  putUint64('timeSec', at.timeSec, timeSec);
  putUint64('timeFracSec', at.timeFracSec, timeFracSec);
  putUint64('timeEsterrorNanosec', at.timeEsterrorNanosec, timeEsterrorNanosec);
  putUint64('timeMaxerrorNanosec', at.timeMaxerrorNanosec, timeMaxerrorNanosec);
  const present = vmGenerationCounter !== undefined;
  putUint64('vmGenerationCounter', at.vmGenerationCounter, present ? vmGenerationCounter : 0n);
  return present;
}

function putUint8(name: string, offset: number, value: unknown): void {
  u8[offset] = checkInteger(name, value, 0, 0xff);
}

function putUint64(name: string, offset: number, value: unknown): void {
  u64[offset / 8] = checkUint64(name, value);
}
