'use strict';
// Makes the host's NTP server appear on the guest's loopback.
const socket = require('node:dgram').createSocket('udp4');

const send = require('./port')(2, (line) => {
  const [, port, packet] = /^(\d+) (\w{96})$/.exec(line) ?? [];
  if (packet) socket.send(Buffer.from(packet, 'hex'), Number(port), '127.0.0.1');
});
socket.on('message', (packet, { port }) => send(`${port} ${packet.toString('hex')}`));
socket.bind(123, '127.0.0.1');
