import type { EventEmitter } from 'node:events';
import { addon, type NativeDeviceWatch } from '../../addon';
import { ShmError } from '../../errors';
import { withoutContext } from '../../timers/context';
import { NS_PER_MS } from '../../timers/real-time';
import { Timer } from '../../timers/timer';
import type { Engine } from '../engines/engine';
import type { Maintenance, PageState } from '../values/page-state';
import type { ClockStatus } from '../values/reading';

export interface Change<T> {
  previous: T;
  current: T;
}

export interface ClockEvents {
  /** The marker changed: the VM was migrated or restored. */
  disruption: [change: Change<bigint>];
  /** The generation counter changed: this VM is a restored snapshot or a clone. */
  restore: [change: Change<bigint>];
  maintenance: [change: Change<Maintenance>];
  status: [change: Change<ClockStatus>];
  /** A segment can no longer be read. Unlike Node's usual, it is safe not to listen. */
  error: [error: ShmError];
}

export type Watching = 'off' | 'timer' | 'notifications';

const EVENTS: readonly unknown[] = ['disruption', 'restore', 'maintenance', 'status', 'error'];

/** The longest period that notices a change within 100 ms. Waking the thread is most of the cost. */
const POLL_MS = 80;

/** With notifications, polling is only a fallback in case one is lost. */
const NOTIFIED_POLL_MS = 1000;

/** Turns changes into events, for as long as anyone listens. */
export class Watcher {
  readonly #emitter: EventEmitter;
  readonly #engine: Engine;
  readonly #readStatus: () => ClockStatus;
  readonly #timer = new Timer(() => this.check(), 'may exit');
  #on = false;
  #lookingSoon = false;
  #device: NativeDeviceWatch | undefined;
  #deviceTried = false;
  #closed = false;

  #status: ClockStatus = 'unknown';
  #page: PageState | undefined;
  #failing = false;

  constructor(emitter: EventEmitter, engine: Engine, readStatus: () => ClockStatus) {
    this.#emitter = emitter;
    this.#engine = engine;
    this.#readStatus = readStatus;
  }

  get watching(): Watching {
    if (!this.#on) return 'off';
    return this.#device || this.#engine.byHand ? 'notifications' : 'timer';
  }

  close(): void {
    this.#closed = true;
    this.#stop();
  }

  /** For a listener that is about to be added. */
  startFor(event: unknown): void {
    if (!EVENTS.includes(event)) return;
    if (!this.#on) {
      this.#on = true;
      this.#status = this.#readStatus();
      const page = this.#engine.page();
      this.#page = page instanceof ShmError ? undefined : page;
      this.#failing = false;
    }
    // The listener is not counted yet, so check soon, and choose the polling period then.
    if (!this.#lookingSoon) this.#schedule(POLL_MS);
  }

  stopIfUnheard(): void {
    if (!EVENTS.some((event) => this.#heard(event as string))) this.#stop();
  }

  #heard(event: string): boolean {
    return this.#emitter.listenerCount(event) > 0;
  }

  #stop(): void {
    this.#timer.clear();
    this.#device?.stop();
    this.#device = undefined;
    this.#on = this.#lookingSoon = this.#deviceTried = false;
  }

  #schedule(delayMs: number): void {
    if (this.#engine.byHand) return;
    if (!this.#deviceTried) this.#watchDevice();
    this.#lookingSoon = delayMs === POLL_MS;
    this.#timer.set(delayMs * NS_PER_MS);
  }

  #watchDevice(): void {
    const fd = this.#engine.deviceFd();
    if (fd === undefined) return;
    this.#deviceTried = true;
    const device = new (addon().DeviceWatch)();
    const onNotice = (goesOn: boolean): void => {
      if (!goesOn) {
        device.stop();
        this.#device = undefined;
      }
      this.check();
    };
    if (withoutContext(() => device.start(fd, onNotice))) this.#device = device;
  }

  /** Emits whatever has changed since the last check. */
  check(): void {
    if (!this.#on) return;
    const status = this.#readStatus();
    const page = this.#engine.page();
    const failure = this.#engine.failure();

    // The device does not notify of a change in another source's status.
    const statusElsewhere =
      this.#engine.source !== 'vmclock' && (this.#heard('status') || this.#heard('error'));
    this.#schedule(this.#device && !statusElsewhere ? NOTIFIED_POLL_MS : POLL_MS);

    // Each change is noted just before its event, so one listener's throw loses no other event.
    if (!(page instanceof ShmError)) {
      // Whoever acknowledges disruptions has to hear of one that may have come before the page opened.
      const seen = (this.#page ??= this.#engine.missedMigration
        ? { ...page, disruptionMarker: 0n }
        : page);
      this.#announce('disruption', seen, 'disruptionMarker', page);
      this.#announce('restore', seen, 'vmGenerationCounter', page);
      this.#announce('maintenance', seen, 'maintenance', page);
    }
    const previous = this.#status;
    this.#status = status;
    if (status !== previous) this.#emit('status', { previous, current: status });

    const wasFailing = this.#failing;
    this.#failing = failure !== undefined;
    if (failure && !wasFailing && this.#heard('error')) this.#emit('error', failure);
  }

  #announce(event: string, seen: PageState, field: keyof PageState, page: PageState): void {
    const [previous, current] = [seen[field], page[field]];
    if (current === undefined || current === previous) return;
    Object.assign(seen, { [field]: current });
    if (previous !== undefined) this.#emit(event, { previous, current });
  }

  #emit(event: string, detail: unknown): void {
    // An earlier listener may have closed the clock.
    if (!this.#closed) this.#emitter.emit(event, detail);
  }
}
