import * as fc from 'fast-check';
import { cleanUp } from './cleanup';
import { realEnv } from './real-env';

fc.configureGlobal({ seed: 0x5eed });
for (const name of Object.keys(process.env)) {
  if (name.startsWith('VMCLOCK_')) delete process.env[name];
}
// The kernel's stand-in is for this process. Its children get one only if a test says so.
delete process.env.LD_PRELOAD;
delete realEnv.LD_PRELOAD;
afterEach(cleanUp);
