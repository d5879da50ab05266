'use strict';

/** What the examples ask of a Clock, answered as by a program that believes `Date.now()`. */
class DateClock {
  /** How far this host's system clock is from the true time. */
  offsetMs = 0;

  #nowNs() {
    return BigInt(Date.now() + this.offsetMs) * 1_000_000n;
  }

  #msUntil(ns) {
    return Number(ns - this.#nowNs()) / 1e6;
  }

  isFuture(ns) {
    return ns > this.#nowNs();
  }

  async nextTimestamp() {
    return this.#nowNs();
  }

  async waitForSync({ signal }) {
    signal?.throwIfAborted();
    return { earliest: this.#nowNs() };
  }

  async waitUntilPast(ns) {
    while (ns >= this.#nowNs())
      await new Promise((done) => setTimeout(done, this.#msUntil(ns) + 1));
  }

  signalBefore(ns, { marginMs }) {
    const controller = new AbortController();
    setTimeout(() => controller.abort(), Math.max(this.#msUntil(ns) - marginMs, 0));
    return controller.signal;
  }
}

module.exports = { DateClock };
