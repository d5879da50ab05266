'use strict';
// The service that the deployment page's unit runs. It tells whoever connects what its clock says.
const { createServer } = require('node:net');
const { Clock, Interval } = require('vmclock');

const clock = Clock.open({ strict: true });

/** How many of its own readings had no bound, since it first had one. */
let unbounded = 0;

clock.waitForSync().then(() => {
  setInterval(() => (unbounded += /unknown|disrupted/.test(clock.now().status)), 50);
  createServer((socket) => {
    const now = Interval.toJSON(clock.now());
    const [pid, uid] = [process.pid, process.getuid()];
    socket.end(JSON.stringify({ now, source: clock.source, unbounded, pid, uid }));
  }).listen(8080, '127.0.0.1');
});
