// Where the page is, and the advice to give when it cannot be used.
import { type FileFormat, type NativeError } from '../addon/file-errors';
import { SMALLEST_PAGE_BYTES, VMClockCounterId, VMClockTimeType } from './abi';

export const DEVICE_PATH = '/dev/vmclock0';

/** The path in `$VMCLOCK_PATH`. An empty value counts as none. */
export function pathFromEnvironment(): string | undefined {
  return process.env.VMCLOCK_PATH || undefined;
}

const NO_COUNTER: number = VMClockCounterId.Invalid;
const PAGE_TIMESCALES: Partial<Record<number, string>> = {
  [VMClockTimeType.Utc]: 'utc',
  [VMClockTimeType.Tai]: 'tai',
  [VMClockTimeType.Monotonic]: 'monotonic',
};

function whyNoTime({ fault, found }: NativeError): string {
  if (fault === 'NoCounter') {
    return (
      `${found === NO_COUNTER ? 'carries no time' : `is for another CPU's counter (id ${found})`}. ` +
      "Take the time from another source; 'auto' does."
    );
  }
  const own = PAGE_TIMESCALES[found];
  if (own === undefined) {
    return `keeps smeared or unknown time (type ${found}), which is unusable. Use another source.`;
  }
  return fault === 'NoTaiOffset'
    ? `keeps '${own}' and has no valid TAI offset to convert it with. Ask for the timescale ` +
        `'${own}', or have its writer set the flag tai-offset-valid.`
    : `keeps '${own}', which does not convert to that timescale. Ask for '${own}'.`;
}

export const READ_FORMAT: FileFormat = {
  name: 'a VMClock page',
  producer: 'its writer',
  fileTypes: 'a regular file or a character device',
  smallestSize: `at least ${SMALLEST_PAGE_BYTES}`,
  versions: 'version 1',
  whyNoTime,
  advise(code, path) {
    if (code === 'ENOENT' && path === DEVICE_PATH) {
      return (
        'The device needs a hypervisor that offers VMClock and Linux 6.13 or later (Amazon Linux ' +
        '2 from 5.10.223-211.872, Amazon Linux 2023 from 6.1.102-108.177); a container needs ' +
        `--device ${DEVICE_PATH}. To use a file instead, set VMCLOCK_PATH.`
      );
    }
    if (code === 'ENOENT' && path === pathFromEnvironment()) {
      return 'The path comes from VMCLOCK_PATH; correct or unset it.';
    }
    if (code === 'EPERM') {
      return (
        `A device policy forbids it. Add \`DeviceAllow=${DEVICE_PATH} r\` to a systemd unit and ` +
        `restart that once ptp_vmclock is loaded, or give a container --device ${DEVICE_PATH}.`
      );
    }
    if (code === 'EACCES') {
      return (
        'Make it readable (chmod a+r). For the device, make that last with the udev rule ' +
        'KERNEL=="vmclock0", MODE="0644" in /etc/udev/rules.d/99-vmclock.rules.'
      );
    }
    return undefined;
  },
};

export const WRITE_FORMAT: FileFormat = {
  ...READ_FORMAT,
  producer: 'a new VMClockShmWriter',
  fileTypes: 'a regular file, which is all that a writer takes',
  advise: (code) =>
    code === 'EACCES' || code === 'EPERM'
      ? 'Use a file that this user owns, in a folder that it may write to.'
      : undefined,
};
