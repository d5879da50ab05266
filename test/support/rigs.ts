// A real Clock on the usual production host and a ManualClock, behind the same controls.
import { setTimeout as sleep } from 'node:timers/promises';
import { RealAlarm } from '../../lib/clock/waits/alarm';
import { ManualClock } from '../../lib/testing';
import { closing, defer } from './cleanup';
import { newFake, openClock } from './clocks';

/** Makes a real clock's waits believe that time has passed. */
export function skipAhead(ms) {
  const { nowNs } = RealAlarm.prototype;
  RealAlarm.prototype.nowNs = () => nowNs() + ms * 1e6;
  defer(() => (RealAlarm.prototype.nowNs = nowNs));
}

function real({ errorNs = 50_000 } = {}) {
  const fake = newFake({ clockbound: true, maxErrorNs: errorNs });
  const { VMCLOCK_PATH: path, VMCLOCK_CLOCKBOUND_PATH: clockboundPath } = fake.env;
  return {
    clock: openClock({ source: 'clockbound', path, clockboundPath }),
    host: fake,
    setErrorNs: (ns) => fake.setMaxErrorNs(ns),
    resynchronize: () => fake.resynchronize(),
    pass: (ms) => (ms > 5000 ? (skipAhead(ms), sleep(50)) : sleep(ms)),
  };
}

function manual({ errorNs = 50_000 } = {}) {
  const clock = closing(new ManualClock({ errorNs }));
  return {
    clock,
    host: clock,
    setErrorNs: (ns) => clock.setErrorNs(ns),
    resynchronize: () => clock.setStatus('synchronized'),
    pass: (ms) => clock.advance(ms),
  };
}

/** Adds `follow`, which gives a promise's result or error, or 'pending', as the rig's time passes. */
export function withFollow<Rig extends { pass }>(rig: Rig) {
  const follow = (promise) => {
    let outcome = 'pending';
    void promise.then(
      (result) => (outcome = result),
      (error) => (outcome = error),
    );
    return {
      after: async (ms) => (await rig.pass(ms), outcome),
      end: async () => {
        while (outcome === 'pending') await rig.pass(10);
        return outcome as never;
      },
    };
  };
  return { ...rig, follow };
}

export const RIGS = [
  ['the real Clock', real],
  ['a ManualClock', manual],
] as const;
