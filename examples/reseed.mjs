// Every VM restored from one snapshot wakes with the same memory, so Node's own randomUUID() would
// give each the same ids. An IdGenerator looks at the VMClock page at every call, and takes a new key
// after a restore.
//
//   npx vmclock simulate --profile firecracker -- node examples/reseed.mjs
//
// It prints an id for each line of input.
import { createInterface } from 'node:readline';
import { Clock } from 'vmclock';
import { IdGenerator } from 'vmclock/ids';

const clock = Clock.open();
const ids = new IdGenerator(clock);

const { pageError } = clock.diagnostics();
if (pageError) console.error(`Clones of this VM may repeat ids. ${pageError.message}`);

createInterface({ input: process.stdin }).on('line', () => console.log(ids.uuidv7()));
