import { getSystemErrorName } from 'node:util';
import { Fault, type NativeError } from '../../addon/file-errors';
import { ShmError } from '../../errors';
import { Source } from './source';

/** A source that this process measures for itself, on a thread, against a clock that was named. */
export abstract class MeasuredSource extends Source {
  /** Whoever names a clock wants it, so it is chosen even before its first sample. */
  override get settlesChoice(): boolean {
    return this.status !== undefined;
  }

  override close(): void {
    super.close();
    this.status = this.answer = undefined;
  }

  protected override refuse(): ShmError | undefined {
    const { settings, page } = this.host;
    if (!settings.strict || page.isOpen) return super.refuse();
    const message = `Without the VMClock page it would not notice a migration. ${page.error()!.message}`;
    return new ShmError('TimeNotAvailable', message);
  }

  /** It tries again by itself, and falling back on the system clock would hide the trouble. */
  protected override open(): undefined {
    return undefined;
  }

  protected override outlasts(): boolean {
    return true;
  }

  protected describe(error: NativeError): ShmError {
    const { fault, found, syscall = '' } = error;
    if (fault !== Fault.Syscall || !['eventfd', 'pthread_create'].includes(syscall)) {
      return this.host.page.describe(error);
    }
    const message = `the ${this.name.toUpperCase()} thread cannot start. Raise the limits on threads and open files (ulimit -u, -n).`;
    return new ShmError('Syscall', message, { code: getSystemErrorName(-found), syscall });
  }
}
