'use strict';
const assert = require('node:assert/strict');
const { newCertificate, newIssuer } = require('../../support/certificates');
const { until } = require('../vm');
const { Witness } = require('../witness');

const CLONES = 4;

exports.title = 'clones of one snapshot, with no generation ID device, share no id';

async function shell(vm, command) {
  return (await vm.order('shell', command)).stdout;
}

const ntsIds = async (vm) => (await shell(vm, 'cat /nts-ids')).match(/\w{64}/g);

/** Leaves a chronyd running, and its NTS client stopped. Gives that client's process id. */
async function startNtsClient(vm) {
  const issuer = newIssuer();
  const { key, cert } = newCertificate(issuer);
  const config = [
    'port 1123',
    'bindaddress 127.0.0.1',
    'allow 127.0.0.0/8',
    'local stratum 1',
    'cmdport 0',
    'pidfile /nts-chronyd',
    'ntsserverkey /nts-key',
    'ntsservercert /nts-cert',
    'ntsntpserver 127.0.0.2',
    'ntsprocesses 0',
  ].join('\n');
  for (const [name, text] of Object.entries({ key, cert, issuer: issuer.cert, config }))
    await shell(vm, `echo '${text}' >/nts-${name}`);
  await shell(vm, 'chronyd -x -u root -f /nts-config -l /nts-log');
  const pid = await shell(
    vm,
    `node /inside/nts-client.js >>/nts-log 2>&1 &
     until [ -e /nts-ready ] || ! kill -0 $!; do sleep 1; done
     [ -e /nts-ready ] && echo $!`,
  );
  assert.ok(pid, await shell(vm, 'cat /nts-log'));
  return pid;
}

exports.play = async (vm) => {
  const service = await Witness.open(vm, {});
  // So that both generators have randomness in hand when the snapshot is taken.
  await service.ask('ids');
  const ntsClient = await startNtsClient(vm);
  const sentBefore = (await ntsIds(vm)).length;
  const snapshot = await vm.snapshot();

  const [answers, uniqueIds] = [[], []];
  for (let i = 0; i < CLONES; i++) {
    await vm.restore(snapshot);
    await shell(vm, `kill -CONT ${ntsClient}`);
    answers.push(await service.ask('ids'));
    await until('NTS requests', async () => (await ntsIds(vm)).length >= sentBefore + 2);
    uniqueIds.push(...(await ntsIds(vm)).slice(sentBefore));
  }
  assert.equal(new Set(uniqueIds).size, uniqueIds.length);
  // Only the random end is compared, so that the time in an id cannot hide a repeat.
  const ends = answers.flatMap(({ ours }) => ours.map((id) => id.slice(-17)));
  assert.equal(new Set(ends).size, CLONES * 100);
  assert.equal(new Set(answers.map(({ nodes }) => nodes)).size, 1, "Node's own ids should repeat");
};
