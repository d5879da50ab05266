import type { SourceRecipe } from '../../../addon/clock';
import { Fault, type NativeError } from '../../../addon/file-errors';
import { getSystemErrorName } from 'node:util';
import { ShmError } from '../../../errors';
import type { NtpServerReport, SourceReport } from '../../diagnosis';
import { formatServer, type NtpSettings, type ServerName } from './options';
import type { ClockSource } from '../../values/names';
import { serverReportOf } from './servers';
import { type Host, Source } from '../source';

export class NtpSource extends Source {
  readonly name = 'ntp';

  /** Under `auto` there is none unless someone has named a server. */
  static candidates(host: Host): Source[] {
    const { ntp, source } = host.settings;
    return ntp || source === 'ntp' ? [new NtpSource(host)] : [];
  }

  /** Whoever names a server wants it, so it is chosen even before its first reply. */
  override get settlesChoice(): boolean {
    return this.status !== undefined;
  }

  override close(): void {
    super.close();
    this.status = this.answer = undefined;
  }

  override report(inUse: ClockSource): SourceReport {
    const report = super.report(inUse);
    return inUse === this.name ? { ...report, servers: this.#servers() } : report;
  }

  protected recipe(): SourceRecipe {
    const { pollMs, maxDriftPpm } = this.#settings;
    return {
      name: this.name,
      servers: this.#sortedServers,
      pollNs: pollMs * 1e6,
      wanderPpb: Math.ceil(maxDriftPpm * 1e3),
    };
  }

  protected override refuse(): ShmError | undefined {
    const { settings, page } = this.host;
    if (!settings.ntp) {
      const message =
        "the 'ntp' source has no default server. Name one in VMCLOCK_NTP or ntp.servers.";
      return new ShmError('TimeNotAvailable', message);
    }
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
    const message =
      'the NTP thread cannot start. Raise the limits on threads and open files (ulimit -u, -n).';
    return new ShmError('Syscall', message, { code: getSystemErrorName(-found), syscall });
  }

  protected whyUnbounded(): string {
    const servers = this.#servers();
    const problems = servers.flatMap(({ server, problem }) =>
      problem ? [`${server}: ${problem}`] : [],
    );
    return [summaryOf(servers, this.status === 'disrupted'), ...problems].join(' ');
  }

  get #settings(): NtpSettings {
    return this.host.settings.ntp!;
  }

  /** So that clocks which name the same servers in any order share their measurements. */
  get #sortedServers(): ServerName[] {
    return this.#settings.servers.toSorted((a, b) => (formatServer(a) < formatServer(b) ? -1 : 1));
  }

  #servers(): NtpServerReport[] {
    const [sorted, natives] = [this.#sortedServers, this.host.core.ntpServers(this.id)];
    return this.#settings.servers.flatMap((server) => {
      const native = natives[sorted.indexOf(server)];
      return native ? [serverReportOf(formatServer(server), native)] : [];
    });
  }
}

function summaryOf(servers: NtpServerReport[], disrupted: boolean): string {
  const answering = servers.filter(({ reachable }) => reachable).length;
  if (disrupted)
    return 'The VM was migrated. The bound returns once the servers have been measured again.';
  if (answering <= servers.length / 2) {
    return `A bound needs a majority of the servers, and ${answering} of ${servers.length} have answered.`;
  }
  return servers.length === 1
    ? "The counter's rate is still being measured. If that lasts, the server's time is jumping; use another."
    : 'The servers are still being measured, or a majority of them do not agree. If that lasts, remove the one that is wrong, or add a third.';
}
