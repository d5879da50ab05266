import { getSystemErrorName } from 'node:util';
import type { SourceRecipe } from '../../addon/clock';
import type { NativeError } from '../../addon/file-errors';
import { ShmError } from '../../errors';
import type { ClockStatus } from '../interval';
import { Source } from './source';

export class SystemSource extends Source {
  readonly name = 'system';

  /** It has no segment to fail. */
  override failure(): undefined {
    return undefined;
  }

  protected recipe(): SourceRecipe {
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

  protected whyUnbounded(status: ClockStatus): string {
    return status === 'disrupted'
      ? 'The VM was migrated. Resynchronize the system clock, then call acknowledgeDisruption().'
      : 'The kernel has no error estimate. Run chrony; systemd-timesyncd gives no bound.';
  }
}
