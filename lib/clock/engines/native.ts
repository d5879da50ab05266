import { addon, hotCall } from '../../addon';
import type { NativeClock } from '../../addon/clock';
import { SCRATCH_OFFSET, scratch } from '../../addon/scratch';
import type { ShmError } from '../../errors';
import { DEVICE_PATH } from '../../segment/page-file';
import { Choice } from '../sources/choice';
import type { Diagnosis } from '../diagnosis';
import type { Engine } from './engine';
import type { PageState } from '../values/page-state';
import type { ClockSource } from '../values/names';
import type { Settings } from '../sources/settings';
import { Page } from '../sources/page';

const readIncarnation = hotCall('readIncarnation');
const count = new Uint32Array(scratch, SCRATCH_OFFSET.count, 1);
const slot = new Uint32Array(scratch, SCRATCH_OFFSET.slot, 1);
const checkedAtMs = new Float64Array(scratch, SCRATCH_OFFSET.checkedAtMs, 1);

const LOOK_EVERY_MS = 1000;

/** A clock in the addon: its page, and the source that was chosen for it. */
export class NativeEngine implements Engine {
  readonly slot: number;
  readonly #core: NativeClock;
  readonly #page: Page;
  readonly #choice: Choice;
  #nextLookMs: number;

  constructor(settings: Settings) {
    const core = (this.#core = new (addon().Clock)(settings.strict, settings.source === 'auto'));
    this.slot = core.slot;
    try {
      const page = (this.#page = new Page(core, settings.path ?? DEVICE_PATH));
      if (!page.isOpen && settings.path !== undefined) throw page.error()!;
      this.#choice = new Choice({ core, page, settings });
    } catch (error) {
      core.close();
      throw error;
    }
    this.read();
    this.#nextLookMs = checkedAtMs[0]! + LOOK_EVERY_MS;
  }

  get source(): ClockSource {
    return this.#choice.current.name;
  }

  read(): void {
    slot[0] = this.slot;
    addon().readClock();
  }

  lookForBetter(): boolean {
    if (checkedAtMs[0]! < this.#nextLookMs) return false;
    this.#nextLookMs = checkedAtMs[0]! + LOOK_EVERY_MS;
    if (!this.#page.isOpen) this.#page.open();
    this.#choice.moveUp();
    return true;
  }

  page(): PageState | ShmError {
    return this.#page.state();
  }

  incarnation(): number {
    slot[0] = this.slot;
    readIncarnation();
    return count[0]!;
  }

  failure(): ShmError | undefined {
    return (this.#page.isOpen ? this.#page.error() : undefined) ?? this.#choice.current.failure();
  }

  diagnose(): Diagnosis {
    return this.#choice.diagnose();
  }

  deviceFd(): number | undefined {
    return this.#core.deviceFd();
  }

  acknowledge(): void {
    this.#core.acknowledge();
  }

  close(): void {
    this.#core.close();
  }
}
