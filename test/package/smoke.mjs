import assert from 'node:assert/strict';
import { createRequire } from 'node:module';
import { Clock } from 'vmclock';

// This runs under `vmclock simulate`.
assert.equal(Clock.open().now().status, 'synchronized');

for (const name of ['vmclock', 'vmclock/ids', 'vmclock/otel', 'vmclock/sync', 'vmclock/testing']) {
  const [imported, required] = [await import(name), createRequire(import.meta.url)(name)];
  for (const key of Object.keys(required)) assert.equal(imported[key], required[key], key);
}
console.log('smoke: import and require give the same exports');
