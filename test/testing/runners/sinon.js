'use strict';
const timers = require('@sinonjs/fake-timers').install();

require('./scenes')(() => timers.runAll()).then(() => {
  timers.uninstall();
  console.log('pass 1');
});
