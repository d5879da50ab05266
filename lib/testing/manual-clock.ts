import { isDate } from 'node:util/types';
import {
  checkAmount,
  checkChoice,
  checkIntegerNs,
  checkOptions,
  outOfRange,
  wrongType,
} from '../arguments';
import { Clock, NOTICE, SETTLE } from '../clock/clock';
import { MAINTENANCE, type Maintenance } from '../clock/values/page-state';
import { type ClockStatus, MAX_NS, STATUSES } from '../clock/values/reading';
import { nsOfDate } from '../clock/values/timestamp';
import { type Scene, ScriptedEngine } from '../clock/engines/scripted';
import type { NextTimestampOptions } from '../clock/waits/stamps';
import { DEFAULT_ERROR_NS, LARGEST_NS } from './limits';
import { ManualTime } from './manual-time';
import { Pauses } from './pauses';

export interface ManualClockOptions {
  /** Where it starts: nanoseconds since 1970, or a date. `Date.now()` by default. */
  now?: bigint | Date;
  /** Half the interval's width; 50,000 by default. */
  errorNs?: number | bigint;
}

export interface PeerOptions {
  /** How far it is ahead of the true time; 0 by default. Beyond `errorNs`, its bound is a lie. */
  offsetNs?: number | bigint;
  /** By default this clock's present error, or the size of the offset if that is larger. */
  errorNs?: number | bigint;
}

/** A hidden option, by which `peer()` gives the constructor the time to share. */
const SHARED = Symbol('shared');
interface Shared {
  [SHARED]?: { time: ManualTime; offsetNs: bigint };
}

/** Leaves room for the largest error on either side. */
const FURTHEST_NS = MAX_NS - BigInt(LARGEST_NS);
const YEARS = 'between the years 1678 and 2262';

/** A Clock for tests, on any platform, that stands still until it is advanced. */
export class ManualClock extends Clock {
  readonly #time: ManualTime;
  readonly #pauses: Pauses;
  readonly #scene: Omit<Scene, 'nowNs'>;
  #unannouncedCount = 0;

  constructor(options: ManualClockOptions = {}) {
    checkOptions('options', options, ['now', 'errorNs']);
    const { now = new Date(), errorNs = DEFAULT_ERROR_NS } = options;
    const { time, offsetNs } = (options as Shared)[SHARED] ?? {
      time: new ManualTime(startNsOf(now)),
      offsetNs: 0n,
    };
    const scene: Omit<Scene, 'nowNs'> = {
      errorNs: errorNsOf(errorNs),
      status: 'synchronized',
      disruptionMarker: 0n,
      vmGenerationCounter: 0n,
      maintenance: 'cleared',
    };
    const pauses = new Pauses(time);
    const engine = new ScriptedEngine({
      source: 'vmclock',
      byHand: true,
      reason: 'A ManualClock.',
      warnings: [],
      scene: () => ({ ...scene, nowNs: time.nowNs + offsetNs - pauses.lagNs }),
    });
    super(undefined, engine, (ring) => pauses.makeAlarm(ring));
    this.#time = time;
    this.#pauses = pauses;
    this.#scene = scene;
  }

  /** Another host on the same true time. `advance()` on any one moves them all, in true order. */
  peer(options: PeerOptions = {}): ManualClock {
    this.#checkOpen();
    checkOptions('options', options, ['offsetNs', 'errorNs']);
    const { offsetNs: given = 0 } = options;
    const offsetNs = BigInt(checkIntegerNs('offsetNs', given, -LARGEST_NS, LARGEST_NS));
    const time = this.#time;
    if (time.destinationNs + offsetNs > FURTHEST_NS || time.nowNs + offsetNs < -FURTHEST_NS) {
      throw outOfRange('offsetNs', `such that the time stays ${YEARS}`, given);
    }
    const { errorNs = Math.max(Number(this.#scene.errorNs), Math.abs(Number(offsetNs))) } = options;
    const peer = new ManualClock({ errorNs, [SHARED]: { time, offsetNs } } as ManualClockOptions);
    if (offsetNs > time.largestOffsetNs) time.largestOffsetNs = offsetNs;
    return peer;
  }

  /** Exact for whole milliseconds, so that a test can compare it with a Date. */
  override nowMs(): number {
    const ns = this.nowNs();
    return Number(ns / 1_000_000n) + Number(ns % 1_000_000n) / 1e6;
  }

  /** Moves the time on for it and its peers, and ends the waits and signals that fall due, in order. */
  async advance(ms: number): Promise<void> {
    await this.#time.advance(this.#checkStep(ms));
  }

  /**
   * Moves the time on for its peers, while this clock stands still and does not know. It stays that
   * far behind until its next fresh timestamp, migration or restore.
   */
  async pause(ms: number): Promise<void> {
    const ns = this.#checkStep(ms);
    this.#pauses.add(ns);
    await this.#time.advance(ns);
  }

  override nextTimestamp(options?: NextTimestampOptions): Promise<bigint> {
    if (options?.fresh === true && this.#pauses.lagNs > 0n) {
      this.#pauses.catchUp();
      this[SETTLE]();
    }
    return super.nextTimestamp(options);
  }

  setErrorNs(ns: number | bigint): void {
    this.#change({ errorNs: errorNsOf(ns) });
  }

  setStatus(status: ClockStatus): void {
    this.#change({ status: checkChoice('status', status, STATUSES) });
  }

  setMaintenance(notice: Maintenance): void {
    this.#change({ maintenance: checkChoice('notice', notice, MAINTENANCE) });
  }

  /** Changes the marker and clears any notice. It is `disrupted` until `setStatus` says otherwise. */
  migrate(): void {
    this.#disrupt({});
  }

  /** The same, and changes the generation counter. */
  restoreSnapshot(): void {
    this.#disrupt({ vmGenerationCounter: this.#scene.vmGenerationCounter! + 1n });
  }

  #disrupt(more: Partial<Scene>): void {
    this.#pauses.catchUp();
    const disruptionMarker = this.#scene.disruptionMarker + 1n;
    this.#change({ disruptionMarker, status: 'disrupted', maintenance: 'cleared', ...more });
  }

  #change(changes: Partial<Scene>): void {
    this.#checkOpen();
    Object.assign(this.#scene, changes);
    // A listener may make a change of its own, whose events must follow those being emitted.
    const isInListener = this.#unannouncedCount++ > 0;
    this[SETTLE]();
    if (isInListener) return;
    try {
      for (; this.#unannouncedCount > 0; this.#unannouncedCount--) this[NOTICE]();
    } finally {
      this.#unannouncedCount = 0;
    }
  }

  #checkStep(ms: number): bigint {
    this.#checkOpen();
    const ns = nsOf(Math.min(checkAmount('ms', ms), Number.MAX_SAFE_INTEGER));
    if (this.#time.destinationNs + this.#time.largestOffsetNs + ns <= FURTHEST_NS) return ns;
    throw outOfRange('ms', `such that the time stays ${YEARS}`, ms);
  }

  #checkOpen(): void {
    this.nowNs();
  }
}

function startNsOf(now: unknown): bigint {
  if (typeof now !== 'bigint' && !(isDate(now) && !Number.isNaN(now.getTime()))) {
    throw wrongType('now', 'a bigint of nanoseconds or a valid Date', now);
  }
  const ns = typeof now === 'bigint' ? now : nsOfDate('now', now);
  if (ns >= -FURTHEST_NS && ns <= FURTHEST_NS) return ns;
  throw outOfRange('now', YEARS, ns);
}

function errorNsOf(ns: unknown): bigint {
  return BigInt(checkIntegerNs('errorNs', ns, 0, LARGEST_NS));
}

function nsOf(ms: number): bigint {
  return BigInt(Math.trunc(ms)) * 1_000_000n + BigInt(Math.round((ms % 1) * 1e6));
}
