'use strict';
const { test } = require('node:test');

test('under fake timers', ({ mock }) => {
  mock.timers.enable();
  return require('./scenes')(() => mock.timers.runAll());
});
