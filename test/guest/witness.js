'use strict';
// The host's side of inside/witness.js, which holds each reading to the host's clock.
const assert = require('node:assert/strict');
const { Interval } = require('vmclock');
const { until } = require('./vm');

const hostNs = () => BigInt(Date.now()) * 1_000_000n;

class Witness {
  /** Starts a process in the guest, with no clock yet. */
  static async start(vm, env = {}) {
    const number = await vm.order('startWitness', env);
    return Object.assign(new Witness(), { ask: (...words) => vm.order('ask', number, ...words) });
  }

  static async open(vm, options, env) {
    const witness = await Witness.start(vm, env);
    await witness.ask('open', options);
    return witness;
  }

  /** A reading is false if it lies outside the host's times from just before and just after it. */
  async read(question = 'now', ...args) {
    const beforeNs = hostNs();
    const now = Interval.from(await this.ask(question, ...args));
    const afterNs = hostNs() + 1_000_000n;
    return { ...now, isFalse: now.latest < beforeNs || now.earliest > afterNs };
  }

  /** The status of a reading, which has to be true. */
  async status(...question) {
    const reading = await this.read(...question);
    assert.ok(
      !reading.isFalse,
      `a false bound: ${Interval.format(reading)} at ${new Date().toISOString()}`,
    );
    return reading.status;
  }

  /** With every reading on the way true. */
  untilSynchronized() {
    return until('a bound', async () => (await this.status()) === 'synchronized');
  }

  untilEvents(...expected) {
    return until(
      `the events ${expected}`,
      async () => String(await this.ask('events')) === String(expected),
    );
  }
}

module.exports = { hostNs, Witness };
