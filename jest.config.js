'use strict';
const { availableParallelism } = require('node:os');

module.exports = {
  roots: ['<rootDir>/test'],
  testMatch: ['**/*.test.ts'],
  transform: { '\\.ts$': ['ts-jest', { tsconfig: 'test/tsconfig.json' }] },
  globalSetup: '<rootDir>/test/support/build-stand-ins.js',
  runner: '<rootDir>/test/support/runner.js',
  setupFilesAfterEnv: ['<rootDir>/test/support/setup.ts'],
  // Most tests wait on other processes, so even two cores have room for three at a time.
  maxWorkers: Math.max(3, availableParallelism() - 1),
  // Generous, because no test asserts speed and all must hold on a busy machine.
  testTimeout: 120_000,
};
