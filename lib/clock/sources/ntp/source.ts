import type { NtsTrust, SourceConfig } from '../../../addon/clock';
import { ShmError } from '../../../errors';
import { type ClockWarning, CODES, type NtpServerReport, type SourceReport } from '../../diagnosis';
import type { ClockSource } from '../../values/names';
import { warningsThatApply } from '../host-warnings';
import { MeasuredSource } from '../measured';
import type { Host, Problem, Source } from '../source';
import { ntsTrustOf } from './nts-trust';
import type { NtpSettings } from './options';
import { formatServer, mostVotesOf, type ServerName, usesNts } from './server-name';
import { hasVote, type NtpError, serverReportOf } from './servers';

const WARNINGS = {
  'ntp-own-clock':
    'An NTP server gives the time of its own clock, and no error for that. Hosts that follow it ' +
    'agree with each other, but the bound says nothing of UTC. Give that server a source of time.',
  'ntp-no-dispersion':
    'An NTP server reports no root dispersion although it follows another server, as OpenNTPD ' +
    'does. Its error is then understated, and so is the bound. Use a server that runs chrony.',
};

export class NtpSource extends MeasuredSource<NtpError> {
  static override readonly WARNINGS = WARNINGS;
  readonly name = 'ntp';
  /** Those that vote together: the preferred ones, the spares, or all that were named. */
  readonly #group: ServerName[];
  /** Only for NTS, which all the servers of a list use if any does. */
  readonly #trust: NtsTrust | undefined;

  /** Under `auto` there is none unless someone has named a server. */
  static candidates(host: Host): Source[] {
    const { ntp, source } = host.settings;
    if (!ntp) return source === 'ntp' ? [new NtpSource(host, [])] : [];
    const trust = ntp.servers.some(usesNts) ? ntsTrustOf(ntp.caFile) : undefined;
    return groupsOf(ntp).map((group) => new NtpSource(host, group, trust));
  }

  constructor(host: Host, group: ServerName[], trust?: NtsTrust) {
    super(host);
    this.#group = group;
    this.#trust = trust;
  }

  override report(inUse: ClockSource): SourceReport {
    const report = { ...super.report(inUse), authenticated: this.#trust !== undefined };
    return this.answer ? { ...report, servers: this.#servers() } : report;
  }

  override warnings(): ClockWarning[] {
    const believed = this.references().filter(({ agrees }) => agrees);
    const own = warningsThatApply(WARNINGS, {
      'ntp-own-clock': believed.some(({ warning }) => warning === 'OwnClock'),
      'ntp-no-dispersion': believed.some(({ warning }) => warning === 'NoDispersion'),
    });
    return [...own, ...super.warnings()];
  }

  protected config(): SourceConfig {
    const { pollMs, maxDriftPpm, quorum = 0, trustOwnClock, local } = this.#settings;
    return {
      name: this.name,
      servers: this.#sortedServers,
      pollNs: pollMs * 1e6,
      wanderPpb: Math.ceil(maxDriftPpm * 1e3),
      quorum,
      trustOwnClock,
      local,
      ...this.#trust,
    };
  }

  protected override refuse(): ShmError | undefined {
    if (this.host.settings.ntp) return super.refuse();
    const message =
      "the 'ntp' source has no default server. Name one in VMCLOCK_NTP or ntp.servers.";
    return new ShmError('TimeNotAvailable', message);
  }

  protected override referenceProblems(): Problem[] {
    return this.#servers().flatMap(({ server, problem, [CODES]: codes }) =>
      problem ? [{ code: `${server} ${codes.problem}`, message: `${server}: ${problem}` }] : [],
    );
  }

  protected whyUnbounded(): string {
    const summary =
      this.status === 'disrupted'
        ? 'The VM was migrated. The bound returns once the servers have been measured again.'
        : summaryOf(this.#servers().filter(hasVote), this.#settings.quorum);
    return [summary, ...this.referenceProblems().map(({ message }) => message)].join(' ');
  }

  get #settings(): NtpSettings {
    return this.host.settings.ntp!;
  }

  /** So that clocks which name the same servers in any order share their measurements. */
  get #sortedServers(): ServerName[] {
    return this.#group.toSorted((a, b) => (formatServer(a) < formatServer(b) ? -1 : 1));
  }

  #servers(): NtpServerReport[] {
    const [sorted, natives] = [this.#sortedServers, this.references()];
    return this.#group.flatMap((server) => {
      const first = mostVotesOf(sorted.slice(0, sorted.indexOf(server)));
      const members = natives.slice(first, first + mostVotesOf([server]));
      const name = formatServer(server);
      // A pool's members are numbered, and those that it has no address for are left out.
      const placed = members.some(({ address }) => address !== undefined);
      return members.flatMap((native, i) => {
        // With NTS, a member has no address for as long as its own key exchange fails.
        const awaitsKeys = usesNts(server) && native.error !== 'Duplicate';
        return awaitsKeys || (placed ? native.address !== undefined : i === 0)
          ? [serverReportOf(server.pool ? `${name}#${i + 1}` : name, usesNts(server), native)]
          : [];
      });
    });
  }
}

/** The preferred servers and then the spares, unless either are too few for a stated quorum. */
function groupsOf({ servers, quorum = 1 }: NtpSettings): ServerName[][] {
  const groups = [servers.filter(({ prefer }) => prefer), servers.filter(({ prefer }) => !prefer)];
  return groups.every((group) => mostVotesOf(group) >= quorum) ? groups : [servers];
}

function summaryOf(servers: NtpServerReport[], quorum: number | undefined): string {
  const answering = servers.filter(({ reachable }) => reachable).length;
  if (answering < (quorum ?? Math.floor(servers.length / 2) + 1)) {
    const fix = answering > 0 ? ' To do with fewer, lower quorum (VMCLOCK_NTP_QUORUM).' : '';
    return `A bound needs ${quorum ?? 'a majority'} of the servers, and ${answering} of ${servers.length} give the time.${fix}`;
  }
  return servers.length === 1
    ? "A second reply has yet to agree with the first. If that lasts, the server's time is jumping; use another."
    : 'The servers are still being measured, or a majority of them do not agree. If that lasts, remove the one that is wrong, or add a third.';
}
