import { addon } from '../addon';
import type { NativeClock } from '../addon/clock';
import { SCRATCH_OFFSET, scratch } from '../addon/scratch';
import type { ShmError } from '../errors';
import { DEVICE_PATH } from '../segment/page-file';
import { Choice } from './choice';
import type { Engine, PageState, SourceReport } from './engine';
import type { ClockSource, Settings } from './options';
import { Page } from './sources/page';

const slot = new Uint32Array(scratch, SCRATCH_OFFSET.slot, 1);
const checkedAtMs = new Float64Array(scratch, SCRATCH_OFFSET.checkedAtMs, 1);

const LOOK_EVERY_MS = 1000;

/** A clock in the addon: its page, and the source that was chosen for it. */
export class NativeEngine implements Engine {
  readonly slot: number;
  readonly #core: NativeClock;
  readonly #page: Page;
  readonly #choice: Choice;
  #nextLookMs = Infinity;
  #lastPage: PageState | undefined;
  #incarnation = 0;

  constructor(settings: Settings) {
    const core = (this.#core = new (addon().Clock)());
    this.slot = core.slot;
    try {
      const page = (this.#page = new Page(core, settings.path ?? DEVICE_PATH));
      if (!page.isOpen && settings.path !== undefined) throw page.error()!;
      this.#choice = new Choice({ core, page, settings });
    } catch (error) {
      core.close();
      throw error;
    }
    this.#planLook();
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
    if (!this.#page.isOpen) this.#page.open();
    this.#choice.moveUp();
    this.#planLook();
    return true;
  }

  page(): PageState | ShmError {
    return this.#page.state();
  }

  incarnation(): number {
    if (!this.#page.isOpen) return 0;
    const [page, last] = [this.page(), this.#lastPage];
    this.#lastPage = page instanceof Error ? undefined : page;
    const same =
      last !== undefined &&
      last.disruptionMarker === this.#lastPage?.disruptionMarker &&
      last.vmGenerationCounter === this.#lastPage.vmGenerationCounter;
    return same ? this.#incarnation : ++this.#incarnation;
  }

  failure(): ShmError | undefined {
    return (this.#page.isOpen ? this.#page.error() : undefined) ?? this.#choice.current.failure();
  }

  reports(): SourceReport[] {
    return this.#choice.reports();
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

  #planLook(): void {
    if (this.#choice.mayMoveUp) this.read();
    this.#nextLookMs = this.#choice.mayMoveUp ? checkedAtMs[0]! + LOOK_EVERY_MS : Infinity;
  }
}
