'use strict';
const assert = require('node:assert/strict');

const DUMP = 'node /node_modules/vmclock/dist/cli/main.js dump --json';

exports.title = 'the device opens as root, and for another user only once it is made readable';

exports.play = async (vm) => {
  const { stdout } = await vm.order('shell', DUMP);
  assert.match(stdout, /"disruptionMarker":"1"/);

  const asNobody = () => vm.order('shell', `su -p nobody -c '${DUMP}'`);
  assert.match((await asNobody()).stderr, /EACCES.*chmod a\+r/);
  await vm.order('shell', 'chmod a+r /dev/vmclock0');
  assert.deepEqual(await asNobody(), { code: 0, stdout, stderr: '' });
};
