// The source that suits a host on which nobody has named one. `setup` and `status` both use it.
import type { PtpClock } from '../../clock/sources/phc/host-clocks';
import { HOW_TO_ENABLE } from '../../clock/sources/phc/kinds';
import { quote } from '../../errors';
import type { HostFindings } from './findings';
import type { Variables } from './settings-file';

const AMAZON_TIME_SYNC = '169.254.169.123';

export interface Suggestion {
  variables: Variables;
  /** Completes "the source is ...". */
  description: string;
  /** Whether this user could not read its device. */
  needsRoot?: boolean;
}

export function suggestSource(host: HostFindings): Suggestion | undefined {
  if (host.page === 'with-time') {
    return { variables: {}, description: 'the VMClock page, which carries the time' };
  }
  const ena = host.ptpClocks.find(isEna);
  if (ena?.reportsError) {
    const description = "ENA's hardware clock";
    return { variables: { VMCLOCK_PHC: 'ena' }, description, needsRoot: !ena.readable };
  }
  const { found, usesNts } = host.servers;
  // Amazon's service has no NTS, so a host that has chosen NTS keeps its own servers.
  if (host.isEc2 && !usesNts) {
    return { variables: { VMCLOCK_NTP: AMAZON_TIME_SYNC }, description: "Amazon's time service" };
  }
  return (
    found && {
      variables: {
        VMCLOCK_NTP: found.list,
        ...(found.caFile && { VMCLOCK_NTP_CA_FILE: found.caFile }),
      },
      description: `the servers that ${found.daemon} uses`,
    }
  );
}

/** What would give a tighter bound than the suggestion, but only the host's owner can do. */
export function adviceOn({ page, ptpClocks, isEc2, servers }: HostFindings): string[] {
  const ena = ptpClocks.find(isEna);
  if (page === 'with-time' || ena?.reportsError) return [];
  const lack = ena ? 'reports no error here, so it is not used' : 'would give a tighter bound';
  const aboutEna = `ENA's hardware clock ${lack}. ${HOW_TO_ENABLE.ena} Then run setup with --phc ena.`;
  if (isEc2) return [aboutEna, ...(servers.usesNts ? servers.notes : [])];
  // `setting` is the kind only for the best clock of a kind that this package knows.
  const usable = ptpClocks.filter(({ kind, setting }) => setting === kind && kind !== 'vmclock');
  const aboutClocks = usable.map(
    ({ name, setting }) =>
      `The PTP clock ${quote(name)} reports no error, and setup does not guess one. If you know ` +
      `how wrong it can be, run setup with --phc ${setting} --phc-max-error <duration>.`,
  );
  return [...aboutClocks, ...servers.notes];
}

function isEna({ kind }: PtpClock): boolean {
  return kind === 'ena';
}
