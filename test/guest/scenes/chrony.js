'use strict';
const assert = require('node:assert/strict');
const { documentedSteps } = require('../../support/chrony');
const { Witness } = require('../witness');

const CHRONYD = `chronyd -u root 'server 127.0.0.1 iburst minpoll 2 maxpoll 2' 'makestep 0.01 3' rtcsync`;
const SYSTEM = { source: 'system' };

exports.title = 'beside chrony, a migration gives no false bound, and the documented steps end it';

exports.play = async (vm, t) => {
  const run = async (command) => {
    const { code, stdout, stderr } = await vm.order('shell', command);
    assert.equal(code, 0, `${command}: ${stdout}${stderr}`);
  };
  await run(CHRONYD);
  await run('chronyc waitsync 100 0.01 0 1');
  const service = await Witness.open(vm, SYSTEM);
  await service.untilSynchronized();

  await vm.migrate(5000);
  for (let i = 0; i < 100; i++) assert.equal(await service.status(), 'disrupted');
  assert.equal(await service.status('nowInNewWorker', SYSTEM), 'disrupted');
  await service.untilEvents('disruption');

  // A process that starts now cannot know, so it has to be warned, or else refused.
  const latecomer = await Witness.open(vm, SYSTEM);
  assert.ok(
    (await latecomer.ask('diagnostics')).warnings.includes('estimate-may-predate-migration'),
  );
  await assert.rejects(latecomer.ask('open', { strict: true }), /ENOTSUP/);

  const startMs = performance.now();
  for (const words of documentedSteps()) await run(`chronyc ${words}`);
  t.diagnostic(`the chronyc steps took ${Math.round(performance.now() - startMs)} ms`);
  assert.equal(await service.status(), 'disrupted');
  await service.ask('acknowledge');
  await service.untilSynchronized();
  for (let i = 0; i < 100; i++) await service.status();
  assert.equal(await service.status('nowInNewWorker', SYSTEM), 'synchronized');
};
