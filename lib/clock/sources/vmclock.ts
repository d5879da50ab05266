import type { SourceConfig } from '../../addon/clock';
import type { NativeError } from '../../addon/file-errors';
import type { ShmError } from '../../errors';
import { type Host, Source } from './source';

export class VMClockSource extends Source {
  readonly name = 'vmclock';
  readonly kind = 'page';

  constructor(host: Host) {
    super(host, host.page.path);
  }

  protected config(): SourceConfig {
    return { name: this.name, timescale: this.host.settings.timescale };
  }

  /** Which timescales it serves is for the page to say. */
  protected override refuse(): undefined {
    return undefined;
  }

  protected override open(): NativeError | undefined {
    const { page } = this.host;
    return page.isOpen ? undefined : page.fault();
  }

  protected describe(fault: NativeError): ShmError {
    return this.host.page.describe(fault);
  }

  protected whyUnbounded(): string {
    return (
      'The page gives no bound: it is not synchronized, has no error fields, or is left from ' +
      'another boot. See `vmclock dump`.'
    );
  }
}
