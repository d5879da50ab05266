'use strict';
const assert = require('node:assert/strict');
const { until } = require('../vm');
const { Witness } = require('../witness');

exports.title = 'the ntp source comes through migrations and a pause by itself';

exports.play = async (vm, t) => {
  const openService = () => Witness.open(vm, { strict: true }, { VMCLOCK_NTP: '127.0.0.1' });
  const timed = async (what, action) => {
    const startMs = performance.now();
    await action();
    t.diagnostic(`${what}: ${Math.round(performance.now() - startMs)} ms`);
  };
  /** Reads for as long as the guest takes to send that many more requests. */
  const readThrough = (requests, read) => {
    const last = vm.ntpRequests + requests;
    return until('more requests', async () => (await read(), vm.ntpRequests >= last));
  };

  const service = await openService();
  await service.untilSynchronized();
  await readThrough(15, () => service.status());

  // Alone for now, so that each request is this process's. The first may be from before the pause,
  // and the third is not sent until the reply to the second is in.
  await vm.pause(3000);
  await timed('from a pause until the readings are true', () =>
    readThrough(3, () => service.read()),
  );
  await readThrough(9, () => service.status());
  await service.untilSynchronized();
  assert.ok((await service.ask('diagnostics')).servers[0].contradictions > 0);

  for (const downtimeMs of [100, 5000]) {
    await vm.migrate(downtimeMs);
    await timed(`from ${downtimeMs} ms of downtime to a bound`, () => service.untilSynchronized());
    const latecomer = await openService();
    await latecomer.untilSynchronized();
    await readThrough(18, async () => [await service.status(), await latecomer.status()]);
  }
  await service.untilEvents('disruption', 'disruption');
};
