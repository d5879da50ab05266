'use strict';

module.exports = {
  roots: ['<rootDir>/test'],
  testMatch: ['**/*.test.ts'],
  transform: { '\\.ts$': ['ts-jest', { tsconfig: 'test/tsconfig.json' }] },
  globalSetup: '<rootDir>/test/support/build-stand-ins.js',
  runner: '<rootDir>/test/support/runner.js',
  setupFilesAfterEnv: ['<rootDir>/test/support/setup.ts'],
  // Generous, because no test asserts speed and all must hold on a busy machine.
  testTimeout: 120_000,
};
