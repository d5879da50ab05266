import { once } from 'node:events';
import { MessageChannel } from 'node:worker_threads';
import type { Alarm } from '../clock/waits/alarm';

/** The true time of a ManualClock and its peers, which passes only when it is told to. */
export class ManualTime {
  /** Where it will stand once the advances that have been asked for are over. */
  destinationNs: bigint;
  /** The most by which any of its clocks is ahead of it. */
  largestOffsetNs = 0n;
  readonly #startNs: bigint;
  #nowNs: bigint;
  #advances: Promise<unknown> = Promise.resolve();
  /** The alarms that are set: what each rings, and when. */
  readonly #dueNs = new Map<() => boolean, bigint>();

  constructor(startNs: bigint) {
    this.#startNs = this.#nowNs = this.destinationNs = startNs;
  }

  get nowNs(): bigint {
    return this.#nowNs;
  }

  makeAlarm(ring: () => boolean): Alarm {
    return {
      nowNs: () => Number(this.#nowNs - this.#startNs),
      ringWithin: (delayNs) => this.#ringWithin(ring, delayNs),
      stop: () => void this.#dueNs.delete(ring),
    };
  }

  /** Advances that overlap take their turns. */
  async advance(ns: bigint): Promise<void> {
    const endNs = (this.destinationNs += ns);
    const pass = (): Promise<void> => this.#passTo(endNs);
    await (this.#advances = this.#advances.then(pass, pass));
  }

  #ringWithin(ring: () => boolean, delayNs: number): void {
    if (delayNs === Infinity) return;
    // A timeout of zero needs no time to pass.
    if (delayNs <= 0) return void Promise.resolve().then(ring);
    // Beyond 104 days a number may have been rounded up, so it rings early and is set again.
    const dueNs = this.#nowNs + BigInt(Math.ceil(Math.min(delayNs, Number.MAX_SAFE_INTEGER)));
    const earlierNs = this.#dueNs.get(ring);
    if (earlierNs === undefined || dueNs < earlierNs) this.#dueNs.set(ring, dueNs);
  }

  /** Stops at each wait that falls due, so that its continuation sees the time at which it did. */
  async #passTo(endNs: bigint): Promise<void> {
    // A message is a way round the event loop that no fake timers can hold up.
    const { port1, port2 } = new MessageChannel();
    const runContinuations = (): Promise<unknown> => {
      port2.postMessage(undefined);
      return once(port1, 'message');
    };
    try {
      await runContinuations();
      do {
        this.#nowNs = [...this.#dueNs.values()].reduce((a, b) => (a < b ? a : b), endNs);
        // All of them, since a continuation may change any clock, whose waits must be up to date.
        const rings = [...this.#dueNs.keys()];
        this.#dueNs.clear();
        if (rings.map((ring) => ring()).includes(true)) await runContinuations();
      } while (this.#nowNs < endNs);
    } finally {
      port1.close();
    }
  }
}
