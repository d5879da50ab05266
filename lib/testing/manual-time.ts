import { once } from 'node:events';
import { MessageChannel } from 'node:worker_threads';
import type { Alarm } from '../clock/waits/alarm';

/** Time that passes only when it is told to, with the alarm that a clock's waits set on it. */
export class ManualTime implements Alarm {
  elapsedNs = 0n;
  /** Says whether the ring ended a wait. */
  ring = (): boolean => false;
  #dueNs: bigint | undefined;

  nowNs(): number {
    return Number(this.elapsedNs);
  }

  ringWithin(delayNs: number): void {
    if (delayNs === Infinity) return;
    // A timeout of zero needs no time to pass.
    if (delayNs <= 0) return void Promise.resolve().then(() => this.ring());
    const dueNs = this.elapsedNs + BigInt(Math.ceil(delayNs));
    if (this.#dueNs === undefined || dueNs < this.#dueNs) this.#dueNs = dueNs;
  }

  stop(): void {
    this.#dueNs = undefined;
  }

  /** Stops at each wait that falls due, so that its continuation sees the time at which it did. */
  async pass(ns: bigint): Promise<void> {
    // A message is a way round the event loop that no fake timers can hold up.
    const { port1, port2 } = new MessageChannel();
    const runContinuations = (): Promise<unknown> => {
      port2.postMessage(undefined);
      return once(port1, 'message');
    };
    try {
      await runContinuations();
      const endNs = this.elapsedNs + ns;
      do {
        this.elapsedNs = this.#dueNs !== undefined && this.#dueNs < endNs ? this.#dueNs : endNs;
        this.stop();
        if (this.ring()) await runContinuations();
      } while (this.elapsedNs < endNs);
    } finally {
      port1.close();
    }
  }
}
