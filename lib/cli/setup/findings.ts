// What a host has that could give it the time. Finding this out sends nothing.
import { Clock } from '../../clock/clock';
import { listPtpClocks, type PtpClock } from '../../clock/sources/phc/host-clocks';
import { isBounded } from '../../clock/values/reading';
import { DEVICE_PATH } from '../../page/page-file';
import { attempt, type Root } from './root';
import { findHostServers, type HostServers } from './time-daemons';

export interface HostFindings {
  page: 'missing' | 'unreadable' | 'without-time' | 'with-time';
  ptpClocks: PtpClock[];
  isEc2: boolean;
  servers: HostServers;
}

export function examineHost(root: Root): HostFindings {
  const ptpClocks = listPtpClocks(root.folder);
  return {
    page: examinePage(root, ptpClocks),
    ptpClocks,
    isEc2: isEc2(root),
    servers: findHostServers(root),
  };
}

/** The older instance types, such as T2, give Xen as the vendor, and have a BIOS like 4.11.amazon. */
function isEc2(root: Root): boolean {
  const dmi = (name: string) => attempt(() => root.read(`/sys/class/dmi/id/${name}`))?.trim() ?? '';
  return dmi('sys_vendor') === 'Amazon EC2' || dmi('bios_version').endsWith('.amazon');
}

function examinePage(root: Root, ptpClocks: PtpClock[]): HostFindings['page'] {
  try {
    const clock = Clock.open({ source: 'vmclock', path: root.locate(DEVICE_PATH) });
    const { status } = clock.now();
    clock.close();
    return isBounded(status) ? 'with-time' : 'without-time';
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    if (code === 'ENOENT') return 'missing';
    if (code !== 'EACCES' && code !== 'EPERM') return 'without-time';
    // The driver offers a PTP clock only for a page that carries the time.
    return ptpClocks.some(({ kind }) => kind === 'vmclock') ? 'with-time' : 'unreadable';
  }
}
