import { runInThisContext } from 'node:vm';

/** The environment that native code sees. Jest gives each test file a copy as `process.env`. */
export const realEnv = runInThisContext('process').env;
