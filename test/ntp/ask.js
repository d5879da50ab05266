'use strict';
// One question to a server on loopback, with none of the package's code.
const dgram = require('node:dgram');
const { once } = require('node:events');

/** The interval that the server claims, at some moment of the call. */
async function askDirectly(port) {
  const socket = dgram.createSocket('udp4');
  try {
    socket.send(Buffer.alloc(48).fill(0x23, 0, 1).fill(1, 40), port, '127.0.0.1');
    const [reply] = await once(socket, 'message', { signal: AbortSignal.timeout(10_000) });
    const ns = ((reply.readBigUInt64BE(40) - (2_208_988_800n << 32n)) * 1_000_000_000n) >> 32n;
    const errorSec = (reply.readUInt32BE(4) / 2 + reply.readUInt32BE(8)) / 65536;
    const errorNs = BigInt(Math.ceil(errorSec * 1e9));
    return { earliest: ns - errorNs, latest: ns + errorNs };
  } finally {
    socket.close();
  }
}

module.exports = { askDirectly };
