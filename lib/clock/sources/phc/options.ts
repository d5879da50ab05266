// The `phc` option.
import { absolute, checkInteger, checkIntegerNs, checkPath } from '../../../arguments';
import { durationNs, toInteger, verbatim } from '../../../parsers';
import { DEFAULT_DRIFT_PPM, driftOption, pollOption } from '../measuring-options';
import { GivenOptions, type Naming, type OptionTable } from '../option-table';

/** An option that is left out is taken from its environment variable, if that is set. */
export interface PhcOptions {
  /**
   * A kind of clock (`ena`, `kvm`, `hyperv`, `vmclock`, `virtio` or `vmware`), or a device such as
   * `/dev/ptp0`. None is looked for unless it is named. `$VMCLOCK_PHC`.
   */
  path?: string;
  /**
   * Added to any error that the device gives. A device that gives none needs it.
   * `$VMCLOCK_PHC_MAX_ERROR`, a duration such as `1ms`.
   */
  maxErrorNs?: number | bigint;
  /**
   * How far the device is ahead of UTC: 37 for one on TAI. Needed for a kind of clock that this
   * package does not know. `$VMCLOCK_PHC_TAI_OFFSET`.
   */
  taiOffsetSec?: number;
  /**
   * The list of leap seconds, which is read again when it changes. tzdata's `leap-seconds.list` by
   * default. `$VMCLOCK_PHC_LEAP_SECONDS_FILE`.
   */
  leapSecondsFile?: string;
  /** 1,000 by default. `$VMCLOCK_PHC_POLL`, a duration such as `250ms`. */
  pollMs?: number;
  /**
   * How far the CPU counter's rate may wander from what was measured. 15 by default.
   * `$VMCLOCK_PHC_MAX_DRIFT`.
   */
  maxDriftPpm?: number;
}

export interface PhcSettings {
  path: string;
  maxErrorNs: number;
  taiOffsetSec: number | undefined;
  leapSecondsFile: string | undefined;
  pollMs: number;
  maxDriftPpm: number;
}

const LARGEST_ERROR_NS = 60e9;
const LARGEST_OFFSET_SEC = 100;

export const PHC_OPTIONS: OptionTable<PhcSettings> = {
  path: {
    flag: 'phc',
    value: 'DEVICE',
    help: 'a PTP clock to measure against: a path, or a kind such as ena',
    parse: verbatim,
    check: checkPath,
  },
  maxErrorNs: {
    flag: 'phc-max-error',
    value: 'DURATION',
    help: 'added to any error that the device gives',
    parse(text, expected) {
      const ns = durationNs(text, expected);
      if (ns <= LARGEST_ERROR_NS) return ns;
      throw expected('at most 60s');
    },
    check: (name, ns) => checkIntegerNs(name, ns, 0, LARGEST_ERROR_NS),
  },
  taiOffsetSec: {
    flag: 'phc-tai-offset',
    value: 'SECONDS',
    help: 'how far the device is ahead of UTC: 37 on TAI',
    parse(text, expected) {
      const sec = Number(toInteger(text.replace(/\s*s(ec)?$/i, '')));
      if (Math.abs(sec) <= LARGEST_OFFSET_SEC) return sec;
      throw expected('a whole number of seconds: 37 for TAI, or 0 for UTC');
    },
    check: (name, sec) => checkInteger(name, sec, -LARGEST_OFFSET_SEC, LARGEST_OFFSET_SEC),
  },
  leapSecondsFile: {
    flag: 'phc-leap-seconds-file',
    value: 'FILE',
    help: "the list of leap seconds (default: tzdata's)",
    parse: verbatim,
    check: (name, path) => absolute(checkPath(name, path)),
  },
  pollMs: pollOption('phc-poll', 10, 'how often to read the device (default: 1s)'),
  maxDriftPpm: driftOption('phc-max-drift'),
};

/** Undefined if nobody has named a device. */
export function phcSettingsOf(options: PhcOptions = {}, naming?: Naming): PhcSettings | undefined {
  const given = new GivenOptions<PhcSettings>('phc', PHC_OPTIONS, options, naming);
  const path = given.get('path');
  if (path === undefined) return undefined;
  return {
    path,
    maxErrorNs: given.get('maxErrorNs') ?? 0,
    taiOffsetSec: given.get('taiOffsetSec'),
    leapSecondsFile: given.get('leapSecondsFile'),
    pollMs: given.get('pollMs') ?? 1000,
    maxDriftPpm: given.get('maxDriftPpm') ?? DEFAULT_DRIFT_PPM,
  };
}
