'use strict';
// Runs every test file in a child process that has kernel.cc preloaded, so that a test can say what
// adjtimex answers. Jest would otherwise run a lone file in its own process, too late for a preload.
const path = require('node:path');
const { default: TestRunner } = require('jest-runner');

module.exports = class extends TestRunner {
  runTests(tests, watcher) {
    process.env.LD_PRELOAD = path.join(__dirname, '../../out/stand-ins/kernel.so');
    return super.runTests(tests, watcher, { serial: false });
  }
};
