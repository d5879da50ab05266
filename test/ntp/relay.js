'use strict';
// Stands between an NTS client and the chronyd that was told to name it.
const dgram = require('node:dgram');
const { once } = require('node:events');
const { TAMPERINGS } = require('../support/tampering');

const RELAY_ADDRESS = '127.0.0.2';

/** Its `tampering` is one of TAMPERINGS, to send in place of each reply, or else 'dropped'. */
async function startRelay(port) {
  const socket = dgram.createSocket('udp4');
  await once(socket.bind(port, RELAY_ADDRESS), 'listening');
  const relay = { tampering: undefined, requests: [], close: () => socket.close() };
  const asked = new Map();
  let earlier;
  socket.on('message', (packet, from) => {
    if (from.port !== port) {
      relay.requests.push(packet);
      asked.set(packet.toString('hex', 40, 48), [packet, from]);
      return socket.send(packet, port, '127.0.0.1');
    }
    const [request, client] = asked.get(packet.toString('hex', 24, 32));
    if (relay.tampering === 'dropped') return;
    const reply = relay.tampering
      ? TAMPERINGS[relay.tampering](request, packet, earlier)
      : (earlier = packet);
    socket.send(reply, client.port, client.address);
  });
  return relay;
}

module.exports = { RELAY_ADDRESS, startRelay };
