// The clock by which `serve` chooses its source and describes it. The publisher's thread reads a
// native clock of its own on the same source, and the two share their measurements.
import type { UpstreamPlan } from '../addon/serve';
import { absolute } from '../arguments';
import { Clock } from '../clock/clock';
import { NativeEngine } from '../clock/engines/native';
import type { Settings } from '../clock/sources/settings';
import type { Problem } from '../clock/sources/source';
import type { ClockSource } from '../clock/values/names';
import { makeRealAlarm } from '../clock/waits/alarm';
import { ShmError } from '../errors';
import { DEVICE_PATH } from '../page/page-file';
import { VMClockShmReader } from '../page/reader';

/** ClockBound would be our own output, and the kernel's estimate is not ours to vouch for. */
export const SERVED_SOURCES = ['vmclock', 'phc', 'ntp'] as const satisfies ClockSource[];

/** No restart would mend this. */
export class NothingToServe extends ShmError {}

export class SourceClock extends Clock {
  readonly #engine: NativeEngine;
  readonly #settings: Settings;

  /** @param onChange Called when `plan()` changes, which may be in the middle of a read. */
  constructor(settings: Settings, onChange: () => void) {
    const engine = openEngine(settings);
    super(undefined, engine, makeRealAlarm);
    engine.onChange = onChange;
    this.#engine = engine;
    this.#settings = settings;
  }

  /** What the publisher's thread needs in order to read the source in use. */
  plan(): UpstreamPlan {
    const { path = DEVICE_PATH, source, strict } = this.#settings;
    const page = this.#engine.page();
    // A page that is in the middle of an update is still one to watch.
    const hasPage = !(page instanceof ShmError) || page.kind === 'UpdateTimedOut';
    return {
      config: this.#engine.config,
      pagePath: hasPage ? absolute(path) : undefined,
      strict,
      heedsUnreliable: source === 'auto',
    };
  }

  /** What is wrong with its source, as of the latest `diagnostics()`. */
  problem(): Problem | undefined {
    return this.#engine.problem();
  }

  /** Why the named device is being waited for, if it is. */
  get awaited(): ShmError | undefined {
    return this.#engine.awaited;
  }
}

/** Such a page may well carry the time, and may be readable after a restart. */
function throwIfPageIsForbidden(path: string | undefined): void {
  try {
    new VMClockShmReader(path).close();
  } catch (error) {
    if (error instanceof ShmError && ['EACCES', 'EPERM'].includes(error.code)) throw error;
  }
}

function openEngine(settings: Settings): NativeEngine {
  try {
    return new NativeEngine(settings, { among: SERVED_SOURCES, awaitsDevice: true });
  } catch (error) {
    const { source, phc, ntp } = settings;
    const nothingNamed = source === 'auto' && (phc ?? ntp) === undefined;
    if (!nothingNamed || !(error instanceof ShmError) || error.kind !== 'TimeNotAvailable') {
      throw error;
    }
    throwIfPageIsForbidden(settings.path);
    throw new NothingToServe(
      'TimeNotAvailable',
      'there is nothing to serve, since no VMClock page here carries the time. Name a PTP ' +
        'hardware clock with --phc or VMCLOCK_PHC, or NTP servers with --ntp or VMCLOCK_NTP.',
    );
  }
}
