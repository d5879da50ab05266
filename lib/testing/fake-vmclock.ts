import { closeSync, existsSync, openSync, writeSync } from 'node:fs';
import { addon } from '../addon';
import {
  absolute,
  checkBoolean,
  checkChoice,
  checkInteger,
  checkIntegerNs,
  checkOptions,
  checkPath,
  outOfRange,
} from '../arguments';
import { MAINTENANCE, type Maintenance } from '../clock/values/page-state';
import { closedError, ShmError } from '../errors';
import {
  OFFSET,
  VMClockClockStatus,
  VMClockCounterId,
  VMClockFlag,
  type VMClockSmearingHint,
} from '../page/abi';
import { defaultBody, type VMClockShmBody } from '../page/body';
import { VMClockShmReader } from '../page/reader';
import { STALL, VMClockShmWriter } from '../page/writer';
import { Timer } from '../timers/timer';
import { FakeDaemon } from './fake-daemon';
import { FakeTime } from './fake-time';
import { DEFAULT_ERROR_NS, LARGEST_NS } from './limits';
import { type FakeProfile, type Profile, PROFILE_NAMES, PROFILES } from './profiles';
import { makeTempPath, removeTempPath } from './temp-page';

export interface FakeVMClockOptions {
  /** A temporary file by default. */
  path?: string;
  /** `'precise'`, the default, has time. The other two are those hypervisors' pages, with none. */
  profile?: FakeProfile;
  /** The error at each update; 50,000 by default. */
  maxErrorNs?: number | bigint;
  /** Also plays a ClockBound daemon, which has the time. The profile is then `'firecracker'` by default. */
  clockbound?: boolean;
}

export interface LeapSecondOptions {
  /** 1, the default, inserts a second and -1 drops one. */
  sign?: 1 | -1;
  /** How soon UTC steps, within a day either way; 1,000 by default. */
  inMs?: number;
  /** Strict by default. */
  smearingHint?: VMClockSmearingHint;
}

/** Indexed by `VMClockClockStatus`. */
const STATUS_NAMES = [
  'unknown',
  'initializing',
  'synchronized',
  'free-running',
  'unreliable',
] as const;
export type FakeStatus = (typeof STATUS_NAMES)[number];

const MAINTENANCE_FLAGS = {
  soon: VMClockFlag.DisruptionSoon,
  imminent: VMClockFlag.DisruptionImminent,
  cleared: 0n,
};

const REFRESH_NS = 50e6;
const DAY_MS = 86_400_000;

/** A VMClock page in a real file, for tests. Point `VMCLOCK_PATH` or `Clock.open()` at its path. */
export class FakeVMClock {
  readonly path: string;
  /** The environment variables that point a process at this fake. */
  readonly env: Readonly<Record<string, string>>;
  readonly #profile: Profile;
  readonly #writer: VMClockShmWriter;
  readonly #time: FakeTime | undefined;
  readonly #daemon: FakeDaemon | undefined;
  readonly #timer = new Timer(() => this.#refresh(), 'may exit');
  #status: VMClockClockStatus;
  #maintenance: Maintenance = 'cleared';
  #marker = 0n;
  /** The marker that the daemon has caught up with. */
  #daemonsMarker: bigint;
  #generation = 0n;
  #state: 'running' | 'stalled' | 'closed' = 'running';

  constructor(options: FakeVMClockOptions = {}) {
    checkOptions('options', options, ['path', 'profile', 'maxErrorNs', 'clockbound']);
    const { path, maxErrorNs = DEFAULT_ERROR_NS, clockbound = false } = options;
    checkBoolean('clockbound', clockbound);
    const { profile = clockbound ? 'firecracker' : 'precise' } = options;
    this.#profile = PROFILES[checkChoice('profile', profile, PROFILE_NAMES)];
    checkIntegerNs('maxErrorNs', maxErrorNs, 0, LARGEST_NS);
    if (path !== undefined) checkPath('path', path);
    addon();

    const { counterId, timeType, clockStatus, firstSeqCount } = this.#profile;
    this.#status = clockbound ? VMClockClockStatus.Synchronized : clockStatus;
    if (clockbound || this.#pageHasTime) this.#time = new FakeTime(BigInt(maxErrorNs));
    this.path = path ?? makeTempPath();
    const isNew = !existsSync(this.path);
    if (!isNew) this.#carryOn();
    this.#daemonsMarker = this.#marker;
    this.#writer = new VMClockShmWriter(this.path, { counterId, timeType });
    try {
      if (clockbound) this.#daemon = new FakeDaemon(`${absolute(this.path)}.clockbound`);
      this.#publish();
      if (isNew) setSeqCount(this.path, firstSeqCount);
    } catch (error) {
      this.#closeFiles();
      throw error;
    }
    this.env = {
      VMCLOCK_PATH: absolute(this.path),
      ...(this.#daemon && { VMCLOCK_CLOCKBOUND_PATH: this.#daemon.path }),
    };
    if (this.#time) this.#timer.set(REFRESH_NS);
  }

  /** A live migration: changes the marker, and clears any notice of maintenance. */
  migrate(): void {
    this.#marker = BigInt.asUintN(64, this.#marker + 1n);
    this.setMaintenance('cleared');
  }

  /** Changes the marker and, unless the profile is `'qemu'`, the generation counter. */
  restoreSnapshot(): void {
    this.#generation = BigInt.asUintN(64, this.#generation + 1n);
    this.migrate();
  }

  /** The ClockBound daemon catches up with the marker, which ends `disrupted`. */
  resynchronize(): void {
    if (!this.#daemon) {
      throw new ShmError('TimeNotAvailable', 'this fake has no daemon. Give it clockbound: true.');
    }
    this.#daemonsMarker = this.#marker;
    this.#publish();
  }

  /** Of whichever has the time: the page, the daemon or both. */
  setStatus(status: FakeStatus | VMClockClockStatus): void {
    this.#status =
      typeof status === 'number'
        ? checkInteger('status', status, 0, 0xff)
        : STATUS_NAMES.indexOf(checkChoice('status', status, STATUS_NAMES));
    this.#publish();
  }

  setMaintenance(notice: Maintenance): void {
    this.#maintenance = checkChoice('notice', notice, MAINTENANCE);
    this.#publish();
  }

  setMaxErrorNs(maxErrorNs: number | bigint): void {
    this.#needTime().maxErrorNs = BigInt(checkIntegerNs('maxErrorNs', maxErrorNs, 0, LARGEST_NS));
    this.#publish();
  }

  /** Runs ahead of the system clock by this much. Beyond `maxErrorNs`, the bound is a lie. */
  setOffsetNs(offsetNs: number | bigint): void {
    this.#needTime().offsetNs = BigInt(
      checkIntegerNs('offsetNs', offsetNs, -LARGEST_NS, LARGEST_NS),
    );
    this.#publish();
  }

  /**
   * Moves the fake's time to the end of this month and announces a leap second there. Returns that
   * midnight, in POSIX nanoseconds.
   */
  scheduleLeapSecond(options: LeapSecondOptions = {}): bigint {
    checkOptions('options', options, ['sign', 'inMs', 'smearingHint']);
    const { sign = 1, inMs = 1000, smearingHint = 0 } = options;
    if (![1, -1].includes(sign)) throw outOfRange('sign', '1 or -1', sign);
    const inNs = BigInt(checkInteger('inMs', inMs, -DAY_MS, DAY_MS)) * 1_000_000n;
    const hint = checkInteger('smearingHint', smearingHint, 0, 0xff);
    if (this.#daemon) {
      throw new ShmError(
        'TimeNotAvailable',
        'ClockBound announces no leaps. Leave out clockbound.',
      );
    }
    const midnightNs = this.#needTime().scheduleLeap(sign, inNs, hint);
    this.#publish();
    return midnightNs;
  }

  /** Begins an update and does not finish it. Changes are held back until `resumeUpdates()`. */
  stallUpdate(): void {
    this.#writer[STALL]();
    this.#state = 'stalled';
  }

  resumeUpdates(): void {
    if (this.#state === 'stalled') this.#state = 'running';
    this.#publish();
  }

  /** Leaves the page with status unknown, as nothing keeps it true, and removes a temporary file. */
  close(): void {
    if (this.#state === 'closed') return;
    this.#timer.clear();
    this.#state = 'running';
    this.#status = VMClockClockStatus.Unknown;
    this.#publishIfPossible();
    this.#state = 'closed';
    this.#closeFiles();
  }

  [Symbol.dispose](): void {
    this.close();
  }

  get #pageHasTime(): boolean {
    return this.#profile.counterId !== VMClockCounterId.Invalid;
  }

  #closeFiles(): void {
    this.#daemon?.close();
    this.#writer.close();
    removeTempPath(this.path);
  }

  /** Keeps the page's marker and generation, so that restarting a fake is no migration. */
  #carryOn(): void {
    let reader: VMClockShmReader | undefined;
    try {
      reader = new VMClockShmReader(this.path);
      const { disruptionMarker, vmGenerationCounter = 0n } = reader.snapshot();
      [this.#marker, this.#generation] = [disruptionMarker, vmGenerationCounter];
    } catch (error) {
      if (!(error instanceof ShmError)) throw error;
    } finally {
      reader?.close();
    }
  }

  #needTime(): FakeTime {
    if (this.#time) return this.#time;
    throw new ShmError(
      'TimeNotAvailable',
      "this profile has no time. Use the 'precise' one, or clockbound: true.",
    );
  }

  #publish(): void {
    if (this.#state === 'closed') throw closedError('FakeVMClock', this.path);
    if (this.#state === 'stalled') return;
    this.#daemon?.publish(this.#time!.measure(), this.#daemonsMarker, this.#status);
    this.#writer.write(this.#body());
  }

  #refresh(): void {
    this.#timer.set(REFRESH_NS);
    this.#publishIfPossible();
  }

  /** A test may have damaged the file on purpose, and a throw from a timer would end its process. */
  #publishIfPossible(): void {
    try {
      this.#publish();
    } catch (error) {
      if (!(error instanceof ShmError)) throw error;
    }
  }

  #body(): VMClockShmBody {
    const flags = this.#profile.flags | MAINTENANCE_FLAGS[this.#maintenance];
    const hasGeneration = (flags & VMClockFlag.VmGenerationCounterPresent) !== 0n;
    return {
      ...defaultBody(),
      ...(this.#pageHasTime && this.#time!.fields()),
      flags,
      clockStatus: this.#daemon && !this.#pageHasTime ? this.#profile.clockStatus : this.#status,
      disruptionMarker: this.#marker,
      vmGenerationCounter: hasGeneration ? this.#generation : undefined,
    };
  }
}

function setSeqCount(path: string, count: number): void {
  const fd = openSync(path, 'r+');
  writeSync(fd, Uint32Array.of(count), 0, 4, OFFSET.seqCount);
  closeSync(fd);
}
