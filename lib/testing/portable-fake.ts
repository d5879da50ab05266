import { existsSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { absolute } from '../arguments';
import type { Maintenance } from '../clock/values/page-state';
import { readSimulation, type Simulation } from '../clock/engines/simulation';
import { quote, ShmError } from '../errors';
import type { FakeStatus, FakeVMClockOptions } from './fake-vmclock';
import { DEFAULT_ERROR_NS } from './limits';
import { makeTempPath, removeTempPath } from './temp-page';

/** What `vmclock simulate` runs where there can be no FakeVMClock. See ../clock/simulation. */
export class PortableFake {
  readonly path: string;
  readonly env: Readonly<Record<string, string>>;
  readonly #hasTime: boolean;
  readonly #simulation: Simulation;
  #disrupted = false;

  constructor(options: FakeVMClockOptions) {
    const { path = makeTempPath(), profile, clockbound, maxErrorNs = DEFAULT_ERROR_NS } = options;
    if (existsSync(path) && !readSimulation(path)) {
      const message = `${quote(path)} holds something else. Move it away, or use another path.`;
      throw new ShmError('Syscall', message, { code: 'EEXIST', path });
    }
    this.path = path;
    this.env = { VMCLOCK_SIMULATED: absolute(path) };
    this.#hasTime = profile === 'precise' || clockbound === true;
    this.#simulation = {
      simulated: profile === 'precise' ? 'vmclock' : clockbound ? 'clockbound' : 'system',
      status: this.#hasTime ? 'synchronized' : 'unknown',
      errorNs: Number(maxErrorNs),
      offsetNs: 0,
      marker: 0,
      generation: profile === 'qemu' ? undefined : 0,
      maintenance: 'cleared',
    };
    this.#publish({});
  }

  migrate(): void {
    this.#disrupted = this.#simulation.simulated === 'clockbound';
    this.#publish({ marker: this.#simulation.marker + 1, maintenance: 'cleared' });
  }

  restoreSnapshot(): void {
    if (this.#simulation.generation !== undefined) this.#simulation.generation++;
    this.migrate();
  }

  resynchronize(): void {
    this.#disrupted = false;
    this.#publish({});
  }

  setStatus(status: FakeStatus): void {
    const bounded = status === 'synchronized' || status === 'free-running';
    this.#publish({ status: bounded && this.#hasTime ? status : 'unknown' });
  }

  setMaintenance(maintenance: Maintenance): void {
    this.#publish({ maintenance });
  }

  setOffsetNs(offsetNs: number): void {
    this.#publish({ offsetNs });
  }

  close(): void {
    rmSync(this.path, { force: true });
    removeTempPath(this.path);
  }

  #publish(changes: Partial<Simulation>): void {
    const simulation = Object.assign(this.#simulation, changes);
    const status = this.#disrupted ? 'disrupted' : simulation.status;
    const draft = `${this.path}.${process.pid}`;
    writeFileSync(draft, `${JSON.stringify({ ...simulation, status })}\n`);
    // Windows refuses for the moment that a reader has the file open.
    for (let tries = 1; ; tries++) {
      try {
        return renameSync(draft, this.path);
      } catch (error) {
        if (tries === 100) throw error;
      }
    }
  }
}
