'use strict';
// What someone on the path can send in place of an NTS server's reply.
const { replyTo } = require('./ntp-server');

const HOUR_NS = 3_600_000_000_000n;

/** A request's first field, with its type and length. */
const uniqueIdFieldOf = (request) => request.subarray(48, 84);

const forged = (request, how) => Buffer.concat([replyTo(request, how), uniqueIdFieldOf(request)]);

function flipped(packet, at) {
  const copy = Buffer.from(packet);
  copy[at < 0 ? copy.length + at : at] ^= 1;
  return copy;
}

/** Each takes the request, the true reply, and an earlier true reply. */
const TAMPERINGS = {
  changedTime: (_, reply) => flipped(flipped(reply, 33), 41),
  changedCiphertext: (_, reply) => flipped(reply, -5),
  cutShort: (_, reply) => reply.subarray(0, -4),
  stripped: (_, reply) => reply.subarray(0, 48),
  strippedOfAuthenticator: (_, reply) => reply.subarray(0, 84),
  replayed: (request, _, earlier) => earlier ?? request,
  reflected: (request) => request,
  plain: (request) => replyTo(request, { offsetNs: HOUR_NS }),
  deny: (request) => forged(request, { kiss: 'DENY' }),
  rate: (request) => forged(request, { kiss: 'RATE' }),
  nak: (request) => forged(request, { kiss: 'NTSN' }),
  smoothing: (request) => forged(request, { referenceId: [127, 127, 1, 255] }),
};

module.exports = { TAMPERINGS, uniqueIdFieldOf };
