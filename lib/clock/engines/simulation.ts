// Off Linux there is no page to fake, so `vmclock simulate` describes one in a small file.
import { readFileSync } from 'node:fs';
import { runInNewContext } from 'node:vm';
import { quote, ShmError } from '../../errors';
import { monotonicNs, NS_PER_MS } from '../../timers/real-time';
import type { Maintenance } from '../values/page-state';
import type { ClockSource } from '../values/names';
import type { ClockStatus } from '../values/reading';
import type { Scene, Script } from './scripted';
import { warningOf } from '../sources/warnings';

export interface Simulation {
  simulated: ClockSource;
  status: ClockStatus;
  errorNs: number;
  offsetNs: number;
  marker: number;
  generation: number | undefined;
  maintenance: Maintenance;
}

const REREAD_NS = 10 * NS_PER_MS;

/** Undefined if the file holds something else. */
export function readSimulation(path: string): Simulation | undefined {
  const text = readFileSync(path, 'utf8');
  return /^\{"simulated":.*\}\n$/.test(text) ? (JSON.parse(text) as Simulation) : undefined;
}

export class SimulatedScript implements Script {
  readonly source: ClockSource;
  readonly byHand = false;
  readonly reason = 'Simulated by `vmclock simulate`.';
  readonly warnings = [warningOf('simulated')];
  readonly #path: string;
  readonly #systemNs = fineSystemClock();
  #simulation: Simulation;
  #readAtNs = monotonicNs();

  constructor(path: string) {
    this.#path = path;
    const simulation = this.#read();
    if (!simulation) {
      throw new ShmError(
        'TimeNotAvailable',
        `VMCLOCK_SIMULATED names ${quote(path)}, which no \`vmclock simulate\` is keeping. Unset it.`,
        { path },
      );
    }
    this.#simulation = simulation;
    this.source = simulation.simulated;
  }

  scene(): Scene {
    if (monotonicNs() - this.#readAtNs > REREAD_NS) {
      this.#readAtNs = monotonicNs();
      this.#simulation = this.#read() ?? { ...this.#simulation, status: 'unknown' };
    }
    const { status, errorNs, offsetNs, marker, generation, maintenance } = this.#simulation;
    return {
      nowNs: this.#systemNs() + BigInt(offsetNs),
      errorNs: BigInt(errorNs),
      status,
      disruptionMarker: BigInt(marker),
      vmGenerationCounter: generation === undefined ? undefined : BigInt(generation),
      maintenance,
    };
  }

  #read(): Simulation | undefined {
    try {
      return readSimulation(this.#path);
    } catch {
      // Whatever is wrong with the file, there is no simulation in it.
      return undefined;
    }
  }
}

/** Date.now(), with the monotonic clock to fill in between its milliseconds. */
function fineSystemClock(): () => bigint {
  // From a realm that no fake timers have touched.
  const systemMs = runInNewContext('Date.now') as () => number;
  let originNs = 0n;
  const read = (): bigint => {
    const leastNs = BigInt(systemMs()) * 1_000_000n;
    const elapsedNs = BigInt(Math.round(monotonicNs()));
    const mostNs = BigInt(systemMs()) * 1_000_000n + 999_999n;
    if (originNs + elapsedNs < leastNs) originNs = leastNs - elapsedNs;
    if (originNs + elapsedNs > mostNs) originNs = mostNs - elapsedNs;
    return originNs + elapsedNs;
  };
  // Each tick that is seen as it happens sets the origin right, so that two processes agree.
  for (const startMs = systemMs(); Math.abs(systemMs() - startMs) < 3;) read();
  return read;
}
