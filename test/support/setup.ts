import * as fc from 'fast-check';
import { cleanUp } from './cleanup';

fc.configureGlobal({ seed: 0x5eed });
for (const name of Object.keys(process.env)) {
  if (name.startsWith('VMCLOCK_')) delete process.env[name];
}
afterEach(cleanUp);
