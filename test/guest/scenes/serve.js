'use strict';
const assert = require('node:assert/strict');
const { setTimeout: sleep } = require('node:timers/promises');
const { until } = require('../vm');
const { Witness } = require('../witness');

const DIR = '/var/run/clockbound';
const SERVE =
  'node /node_modules/vmclock/dist/cli/main.js serve --json --layouts v3,v2 ' +
  '--ntp 127.0.0.1 --ntp-trust-own-clock';

exports.title = 'serve, as an ordinary user, gives every reader a true bound through a migration';

exports.play = async (vm, t) => {
  const shell = async (command) => (await vm.order('shell', command)).stdout;
  const logged = (text) => until(text, async () => (await shell('cat /serve.log')).includes(text));
  const sourceOf = async (witness) => (await witness.ask('diagnostics')).source;
  const readAll = async (witnesses, rounds) => {
    for (let i = 0; i < rounds; i++, await sleep(100)) {
      for (const witness of witnesses) await witness.status();
    }
  };

  // It has no setting, and starts before there is anything to find.
  const first = await Witness.open(vm, {});
  await shell(`chmod a+r /dev/vmclock0; mkdir ${DIR}; chown 65534 ${DIR}`);
  await shell(`su -p nobody -c 'exec ${SERVE}' >/serve.log 2>&1 & echo $! >/serve.pid`);
  await logged('"synchronized"');
  assert.equal(await shell(`stat -c '%u %a' ${DIR}/shm1`), '65534 644\n');
  await first.untilSynchronized();
  assert.equal(await sourceOf(first), 'clockbound');

  // The guest's system clock is left behind by the migration, and v2's bound has to say so.
  const onSystemClock = await Witness.open(vm, { clockboundPath: `${DIR}/shm0`, strict: true });
  const witnesses = [first, onSystemClock];
  await readAll(witnesses, 10);

  await vm.migrate(3000);
  const startMs = performance.now();
  await readAll(witnesses, 1);
  for (const witness of witnesses) await witness.untilSynchronized();
  t.diagnostic(`from the migration to a bound: ${Math.round(performance.now() - startMs)} ms`);
  const latecomer = await Witness.open(vm, { strict: true });
  await latecomer.untilSynchronized();
  const settings = { VMCLOCK_NTP: '127.0.0.1', VMCLOCK_NTP_TRUST_OWN_CLOCK: '1' };
  const withServer = await Witness.open(vm, {}, settings);
  assert.equal(await sourceOf(withServer), 'clockbound');
  witnesses.push(latecomer, withServer);
  await readAll(witnesses, 10);
  await logged('"disruption"');

  // A real step, which only a guest may take.
  await shell('date -s @$(($(date +%s) + 3600))');
  await readAll(witnesses, 5);
  await onSystemClock.untilSynchronized();

  await shell('kill $(cat /serve.pid)');
  await logged('"stop"');
  assert.equal(await latecomer.status(), 'synchronized');
  await until(
    'the spare',
    async () => (await withServer.status(), await sourceOf(withServer)) === 'ntp',
  );
  assert.deepEqual([await sourceOf(withServer), await sourceOf(first)], ['ntp', 'clockbound']);
};
