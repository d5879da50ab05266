import { getSystemErrorName } from 'node:util';
import type { SourceConfig } from '../../addon/clock';
import type { NativeError } from '../../addon/file-errors';
import { ShmError } from '../../errors';
import type { ClockWarning } from '../diagnosis';
import { warningsThatApply } from './host-warnings';
import { Source } from './source';

const FIX = 'Run chrony, or name an NTP server in VMCLOCK_NTP.';

const NO_ESTIMATE = `The kernel has no error estimate. ${FIX}`;

/** For each `KernelEstimateError` in native/core/sources/kernel_estimate.h. */
const MESSAGES = {
  None: NO_ESTIMATE,
  NeverSet: NO_ESTIMATE,
  BothZeroed: `The time daemon reports zero errors whatever the truth, as systemd-timesyncd and Talos do. ${FIX}`,
  MaxerrorZeroed:
    'The time daemon reports a greatest error of zero whatever the truth, as linuxptp (phc2sys, ' +
    `ptp4l) and OpenNTPD do. ${FIX}`,
};

const TIGHTER =
  'Name an NTP server in VMCLOCK_NTP, or run ClockBound with its disruption support on.';

const WARNINGS = {
  'estimate-may-predate-migration':
    "The kernel's estimate does not notice a migration. If there was one shortly before this " +
    `process first read the page, the bound is false until the time daemon has caught up. ${TIGHTER}`,
  'estimate-may-be-understated':
    "The kernel's estimate is only what the time daemon wrote. ntpd-rs understates it, and so " +
    `does chrony with a hardware clock as its reference or with leapsecmode slew. ${TIGHTER}`,
};

export class SystemSource extends Source {
  static override readonly WARNINGS = WARNINGS;

  readonly name = 'system';
  readonly kind = 'kernel';

  /** It has no segment to fail. */
  override failure(): undefined {
    return undefined;
  }

  override warnings(): ClockWarning[] {
    const own = warningsThatApply(WARNINGS, {
      'estimate-may-predate-migration': true,
      'estimate-may-be-understated': true,
    });
    return [...own, ...super.warnings()];
  }

  protected override refuse(): ShmError | undefined {
    if (!this.host.settings.strict) return super.refuse();
    return new ShmError(
      'TimeNotAvailable',
      "The kernel's estimate does not stay true across a migration, so strict rules it out. " +
        'With a readable VMClock page, name an NTP server in VMCLOCK_NTP or run ClockBound with ' +
        'its disruption support on.',
    );
  }

  protected config(): SourceConfig {
    return { name: this.name };
  }

  /** Without adjtimex the system still has the time. */
  protected override outlasts(): boolean {
    return true;
  }

  protected describe({ found }: NativeError): ShmError {
    const message =
      'the kernel will not give its error estimate. Allow the adjtimex and clock_adjtime system ' +
      'calls in the sandbox; they are used only to read.';
    return new ShmError('Syscall', message, {
      code: getSystemErrorName(-found),
      syscall: 'adjtimex',
    });
  }

  protected whyUnbounded(): string {
    return MESSAGES[this.answer!.reason as keyof typeof MESSAGES];
  }
}
