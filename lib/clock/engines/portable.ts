import { addon } from '../../addon';
import { ShmError } from '../../errors';
import { SCRATCH_OFFSET, scratch } from '../../addon/scratch';
import { type Engine, NO_FRESH_ANSWER, NO_SLOT } from './engine';
import { MAX_NS, MIN_NS, STATUSES } from '../values/reading';
import type { Settings } from '../sources/settings';
import { ScriptedEngine } from './scripted';
import { SimulatedScript } from './simulation';

const times = new BigInt64Array(scratch, SCRATCH_OFFSET.times, 3);
const statusCode = new Uint32Array(scratch, SCRATCH_OFFSET.status, 1);

function readSystemTime(): void {
  times.set([MIN_NS, BigInt(Date.now()) * 1_000_000n, MAX_NS]);
  statusCode[0] = STATUSES.indexOf('unknown');
}

/** The system time with no bound, so that a service also starts on a developer's Mac or PC. */
export function openPortableEngine(settings: Settings): Engine {
  const { source, timescale, path, clockboundPath, strict } = settings;
  const simulated = process.env.VMCLOCK_SIMULATED;
  if (simulated && timescale === 'utc') return new ScriptedEngine(new SimulatedScript(simulated));

  const systemWillDo = (source === 'auto' || source === 'system') && timescale === 'utc' && !strict;
  if (!systemWillDo || path !== undefined || clockboundPath !== undefined) addon();

  const reason =
    `there is no bound and no VMClock on ${process.platform}; both need Linux. For a simulated ` +
    'bound run `vmclock simulate -- node app.js`, and in tests use ManualClock from vmclock/testing.';
  return {
    source: 'system',
    slot: NO_SLOT,
    whyNeverBounded: reason,
    read: readSystemTime,
    lookForBetter: () => false,
    page: () => new ShmError('PlatformNotSupported', reason),
    incarnation: () => 0,
    failure: () => undefined,
    diagnose: () => ({
      sources: [{ source: 'system', path: undefined, status: 'unknown', reason, error: undefined }],
      warnings: [],
      tracking: {},
    }),
    freshSupport: () => 'SystemClock',
    askFresh: () => 'SystemClock',
    freshAnswer: () => NO_FRESH_ANSWER,
    deviceFd: () => undefined,
    acknowledge: () => undefined,
    close: () => undefined,
  };
}
