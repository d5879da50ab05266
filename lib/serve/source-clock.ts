// The clock by which `serve` chooses its source and describes it. The publisher's thread has a twin
// of it, with which it shares any measuring.
import type { UpstreamPlan } from '../addon/serve';
import { absolute } from '../arguments';
import { Clock } from '../clock/clock';
import { NativeEngine } from '../clock/engines/native';
import type { Settings } from '../clock/sources/settings';
import type { Problem } from '../clock/sources/source';
import type { ClockSource } from '../clock/values/names';
import { isBounded } from '../clock/values/reading';
import { RealAlarm } from '../clock/waits/alarm';
import { ShmError } from '../errors';
import { DEVICE_PATH } from '../page/page-file';

/** ClockBound would be our own output, and the kernel's estimate is not ours to vouch for. */
export const SERVED_SOURCES = ['vmclock', 'phc', 'ntp'] as const satisfies ClockSource[];

export class SourceClock extends Clock {
  readonly #engine: NativeEngine;
  readonly #settings: Settings;
  readonly #named: Settings;

  /** @param named What the operator asked for, if `settings` leave out a device that is gone. */
  constructor(settings: Settings, named = settings) {
    const engine = openEngine(settings);
    super(undefined, engine, (ring, process) => new RealAlarm(ring, process));
    this.#engine = engine;
    this.#settings = settings;
    this.#named = named;
  }

  /** What its twin needs, as things stand. */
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

  /** A clock never leaves its page by itself, though a migration may take the page's time. */
  successor(): SourceClock | undefined {
    const named = this.#named;
    const { source, phc, ntp } = named;
    const hasSpare = source === 'auto' && this.source === 'vmclock' && (phc ?? ntp) !== undefined;
    const needsSpare = hasSpare && !isBounded(this.now().status);
    const awaitsDevice = this.source === 'ntp' && this.#settings.phc !== phc;
    if (!needsSpare && !awaitsDevice) return undefined;
    let next = tryToOpen(named);
    // The same migration may have taken the device, which must not keep the servers from being used.
    if (needsSpare && phc && ntp) next ??= tryToOpen({ ...named, phc: undefined }, named);
    if (next?.source !== this.source) return next;
    next.close();
    return undefined;
  }
}

/** Trouble with a spare source is no reason to give up on the page. */
function tryToOpen(settings: Settings, named = settings): SourceClock | undefined {
  try {
    return new SourceClock(settings, named);
  } catch (error) {
    if (error instanceof ShmError) return undefined;
    throw error;
  }
}

function openEngine(settings: Settings): NativeEngine {
  try {
    return new NativeEngine(settings, SERVED_SOURCES);
  } catch (error) {
    const { source, phc, ntp } = settings;
    const nothingNamed = source === 'auto' && (phc ?? ntp) === undefined;
    if (!nothingNamed || !(error instanceof ShmError) || error.kind !== 'TimeNotAvailable') {
      throw error;
    }
    throw new ShmError(
      'TimeNotAvailable',
      'there is nothing to serve, since no VMClock page here carries the time. Name a PTP ' +
        'hardware clock with --phc or VMCLOCK_PHC, or NTP servers with --ntp or VMCLOCK_NTP.',
    );
  }
}
