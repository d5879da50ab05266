'use strict';
// Builds reader.c, and questions it.
const { execFileSync, spawn } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const { createInterface } = require('node:readline');
const { trueNs } = require('../support/ntp-server');

const PROGRAM = path.join(__dirname, '../../out/clockbound-reader');

function buildCReader() {
  fs.mkdirSync(path.dirname(PROGRAM), { recursive: true });
  const flags = ['-x', 'c', '-std=c11', '-O1', '-Wall', '-Wextra', '-Werror'];
  execFileSync('g++', [...flags, `${__dirname}/reader.c`, '-o', PROGRAM]);
}

/** It holds every reading to the time of the tests' NTP servers. */
function startCReader(dir, pagePath) {
  // That time is a whole number of seconds ahead of the monotonic clock.
  const baseNs = ((trueNs() - process.hrtime.bigint() + 500_000_000n) / 10n ** 9n) * 10n ** 9n;
  const child = spawn(PROGRAM, [dir, String(baseNs), ...(pagePath ? [pagePath] : [])]);
  const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  let stderr = '';
  child.stderr.on('data', (text) => (stderr += text));
  child.stdin.on('error', () => {});
  return {
    /** For each of `v3`, `v2` and `v1`: its latest reading, and its counts so far. */
    async report() {
      child.stdin.write('\n');
      const { value, done } = await lines.next();
      if (done) throw new Error(`the C reader has ended. ${stderr}`);
      return JSON.parse(value);
    },
    stop: () => void child.stdin.end(),
  };
}

module.exports = { buildCReader, startCReader };
