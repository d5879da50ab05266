// A user's strict TypeScript, compiled against the installed types as ESM and as CommonJS.
import { metrics } from '@opentelemetry/api';
import { Clock, Interval, ShmError, VMClockClockStatus, VMClockShmReader } from 'vmclock';
import { IdGenerator } from 'vmclock/ids';
import { registerClockMetrics } from 'vmclock/otel';
import { Mutex, SeqLock, SPMCBuffer } from 'vmclock/sync';
import { FakeVMClock, ManualClock } from 'vmclock/testing';

using fake = new FakeVMClock({ profile: 'precise' });
using clock = Clock.open({ path: fake.path, timescale: 'tai' });
using reader = new VMClockShmReader(fake.path);
registerClockMetrics(metrics.getMeter('consumer'), clock).close();

clock.on('disruption', ({ previous, current }) => current - previous + 1n);
// @ts-expect-error -- a status event carries names
clock.on('status', ({ current }) => current * 2n);
// @ts-expect-error -- there is no such source
export const openWrongly = () => Clock.open({ source: 'ptp' });
export const codeOf = (error: unknown): string => (error instanceof ShmError ? error.code : '');

const manual: Clock = new ManualClock({ now: new Date() });
export const id: string = new IdGenerator(manual).uuidv7();

const now: Interval = Interval.from(Interval.toJSON(clock.now()));
const lease = new SeqLock(8, { lock: new Mutex() });
lease.write(BigInt64Array.of(now.latest));
const stored: BigInt64Array = lease.read(new BigInt64Array(1));
const view: Float64Array = new SPMCBuffer(2, Float64Array.of(1)).split().output.read();

const synchronized = reader.snapshot().clockStatus === VMClockClockStatus.Synchronized;
if (!synchronized || stored[0] !== now.latest || view[0] !== 1) throw new Error('wrong results');
console.log('smoke: strict TypeScript ok');
