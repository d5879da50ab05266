'use strict';
// An NTS client, behind a relay that writes down the unique id of each request.
const fs = require('node:fs');
const { Clock } = require('vmclock');

const PORT = 1123;
const relay = require('node:dgram').createSocket('udp4');
let client;
relay.on('message', (packet, from) => {
  if (from.port === PORT) return relay.send(packet, client.port, client.address);
  client = from;
  fs.appendFileSync('/nts-ids', `${packet.toString('hex', 52, 84)}\n`);
  relay.send(packet, PORT, '127.0.0.1');
});

relay.bind(PORT, '127.0.0.2', async () => {
  const ntp = { servers: ['nts://127.0.0.1'], caFile: '/nts-issuer', pollMs: 60_000 };
  await Clock.open({ source: 'ntp', ntp }).waitForSync({ timeoutMs: 100_000 });
  // By then the early polls are seconds apart, so no request is half made.
  setTimeout(() => {
    fs.writeFileSync('/nts-ready', '');
    process.kill(process.pid, 'SIGSTOP');
  }, 2500);
});
