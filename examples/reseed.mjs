// Every VM restored from one snapshot wakes with the same memory, and so would hand out the same
// ids. This takes a new prefix whenever the generation counter changes.
//
//   npx vmclock simulate --profile firecracker -- node examples/reseed.mjs
//
// It prints an id for each line of input.
import { closeSync, openSync, readSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { VMClockShmReader } from 'vmclock';

const reader = new VMClockShmReader();
let seed;

/** From the kernel, because Node's own generator was in the snapshot too. */
function freshPrefix() {
  const [bytes, fd] = [Buffer.alloc(8), openSync('/dev/urandom', 'r')];
  readSync(fd, bytes);
  closeSync(fd);
  return bytes.toString('hex');
}

function nextId() {
  // The 'restore' event comes a moment later. Looking at each use is cheap, and leaves no such gap.
  const { vmGenerationCounter, disruptionMarker } = reader.snapshot();
  const generation = vmGenerationCounter ?? disruptionMarker;
  if (generation !== seed?.generation) seed = { generation, prefix: freshPrefix(), count: 0 };
  return `${seed.prefix}-${seed.count++}`;
}

createInterface({ input: process.stdin }).on('line', () => console.log(nextId()));
