import type { FreshAnswer, FreshSupport } from '../../addon/clock';
import { SCRATCH_OFFSET, scratch } from '../../addon/scratch';
import type { ClockWarning, Diagnosis } from '../diagnosis';
import { type Engine, NO_FRESH_ANSWER, NO_SLOT } from './engine';
import type { PageState } from '../values/page-state';
import type { ClockSource } from '../values/names';
import { type ClockStatus, isBounded, MAX_NS, MIN_NS, STATUSES } from '../values/reading';

const times = new BigInt64Array(scratch, SCRATCH_OFFSET.times, 3);
const statusCode = new Uint32Array(scratch, SCRATCH_OFFSET.status, 1);

/** All that a clock knows at one moment. */
export interface Scene extends PageState {
  nowNs: bigint;
  errorNs: bigint;
  status: ClockStatus;
}

export interface Script {
  readonly source: ClockSource;
  readonly byHand: boolean;
  /** For `diagnostics()`. */
  readonly reason: string;
  readonly warnings: ClockWarning[];
  scene(): Scene;
}

/** A clock that says what it is told to, with no addon: a ManualClock, or a simulation off Linux. */
export class ScriptedEngine implements Engine {
  readonly slot = NO_SLOT;
  readonly source: ClockSource;
  readonly byHand: boolean;
  readonly #script: Script;
  #scene: Scene;
  #incarnation = 0;
  #closed = false;

  constructor(script: Script) {
    this.source = script.source;
    this.byHand = script.byHand;
    this.#script = script;
    this.#scene = script.scene();
  }

  read(counter?: bigint): void {
    const { nowNs, errorNs, status } = this.#look();
    // A script's time has nothing to do with the CPU's counter.
    const told = this.#closed || counter !== undefined ? 'unknown' : status;
    const bounded = isBounded(told);
    times[0] = bounded ? nowNs - errorNs : MIN_NS;
    times[1] = nowNs;
    times[2] = bounded ? nowNs + errorNs : MAX_NS;
    statusCode[0] = STATUSES.indexOf(told);
  }

  lookForBetter(): boolean {
    return false;
  }

  page(): PageState {
    const { disruptionMarker, vmGenerationCounter, maintenance } = this.#scene;
    return { disruptionMarker, vmGenerationCounter, maintenance };
  }

  incarnation(): number {
    this.#look();
    return this.#incarnation;
  }

  failure(): undefined {
    return undefined;
  }

  diagnose(): Diagnosis {
    const { source, reason, warnings } = this.#script;
    const { status } = this.#scene;
    return {
      sources: [{ source, path: undefined, status, reason, error: undefined }],
      warnings: [...warnings],
      tracking: {},
    };
  }

  /** As on the host that the script imitates. */
  freshSupport(): FreshSupport {
    if (this.source === 'vmclock') return 'BuiltIn';
    return this.source === 'clockbound' ? 'OtherDaemon' : 'SystemClock';
  }

  askFresh(): FreshSupport {
    return this.freshSupport();
  }

  freshAnswer(): FreshAnswer {
    return NO_FRESH_ANSWER;
  }

  deviceFd(): undefined {
    return undefined;
  }

  acknowledge(): void {
    // The script says when a disruption is over.
  }

  close(): void {
    this.#closed = true;
  }

  #look(): Scene {
    const scene = this.#script.scene();
    // A script's restores change the marker too.
    if (scene.disruptionMarker !== this.#scene.disruptionMarker) this.#incarnation++;
    return (this.#scene = scene);
  }
}
