import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { Clock } from 'vmclock';

// This runs under `vmclock simulate`.
assert.equal(Clock.open().now().status, 'synchronized');

for (const name of ['vmclock', 'vmclock/ids', 'vmclock/otel', 'vmclock/sync', 'vmclock/testing']) {
  const [imported, required] = [await import(name), createRequire(import.meta.url)(name)];
  for (const key of Object.keys(required)) assert.equal(imported[key], required[key], key);
}
console.log('smoke: import and require give the same exports');

// The endpoint's thread and the alerts are files of their own, which packing could leave out.
assert(existsSync('node_modules/vmclock/deploy/vmclock.rules.yml'));
const server = spawn('node_modules/.bin/vmclock', ['metrics', '--listen', '0']);
try {
  const [line] = await once(server.stderr, 'data');
  const response = await fetch(/http\S+/.exec(line)?.[0] ?? assert.fail(String(line)));
  assert.match(await response.text(), /^vmclock_error_bound_seconds /m);
} finally {
  server.kill();
}
console.log('smoke: metrics are served');
