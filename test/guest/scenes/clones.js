'use strict';
const assert = require('node:assert/strict');
const { Witness } = require('../witness');

const CLONES = 4;

exports.title = 'clones of one snapshot, with no generation ID device, share no id';

exports.play = async (vm) => {
  const service = await Witness.open(vm, {});
  // So that both generators have randomness in hand when the snapshot is taken.
  await service.ask('ids');
  const snapshot = await vm.snapshot();

  const answers = [];
  for (let i = 0; i < CLONES; i++) {
    await vm.restore(snapshot);
    answers.push(await service.ask('ids'));
  }
  // Only the random end is compared, so that the time in an id cannot hide a repeat.
  const ends = answers.flatMap(({ ours }) => ours.map((id) => id.slice(-17)));
  assert.equal(new Set(ends).size, CLONES * 100);
  assert.equal(new Set(answers.map(({ nodes }) => nodes)).size, 1, "Node's own ids should repeat");
};
