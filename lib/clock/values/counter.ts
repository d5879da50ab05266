import { hotCall } from '../../addon';
import { SCRATCH_OFFSET, scratch } from '../../addon/scratch';

const counter = new BigUint64Array(scratch, SCRATCH_OFFSET.counter, 1);
const sample = hotCall('readCounter');

/** This CPU's raw counter, to turn into a time later with `clock.timeAt()`. */
export function readCounter(): bigint {
  sample();
  return counter[0]!;
}
