// The next step for when `strict` rules out every source. The error lists them all, and the last
// of them is seldom the one to mend.
import { type ClockOptions, settingsOf } from '../../clock/options';
import { ShmError } from '../../errors';
import { VMClockShmReader } from '../../page/reader';
import { examineHost } from '../setup/findings';
import { Root } from '../setup/root';
import { suggestSource } from '../setup/suggestion';
import { type NextStep, suggestedStep } from './next-step';

/** Undefined if the error's own words are the best advice. */
export function stepAfterFailure(error: ShmError, options: ClockOptions): NextStep | undefined {
  const { strict, source, timescale, path, phc, ntp } = settingsOf(options);
  const ruledOut = strict && source === 'auto' && timescale === 'utc';
  if (!ruledOut || error.kind !== 'TimeNotAvailable') return undefined;
  const isNamed = (phc ?? ntp) !== undefined;
  const pageError = errorOfPage(path);
  if (!pageError)
    return isNamed ? undefined : suggestedStep(suggestSource(examineHost(new Root())));
  const also = isNamed ? '' : ' Then name a source, as in VMCLOCK_NTP, or run `vmclock setup`.';
  return (
    'Give this process the VMClock page, without which no source notices a migration. ' +
    `${pageError.message}${also} If this machine is never migrated, leave out strict.`
  );
}

function errorOfPage(path: string | undefined): ShmError | undefined {
  try {
    new VMClockShmReader(path).close();
    return undefined;
  } catch (error) {
    if (error instanceof ShmError) return error;
    throw error;
  }
}
