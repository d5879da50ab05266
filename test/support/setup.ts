import * as fc from 'fast-check';
import { cleanUp } from './cleanup';

fc.configureGlobal({ seed: 0x5eed });
delete process.env.VMCLOCK_PATH;
afterEach(cleanUp);
