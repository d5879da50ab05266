'use strict';
// X.509 certificates made for one test. Node can read them, but cannot write them.
const crypto = require('node:crypto');
const { isIPv4 } = require('node:net');

const DAY_MS = 86_400_000;

function der(tag, ...parts) {
  const body = Buffer.concat(parts.map((part) => Buffer.from(part)));
  const { length } = body;
  const size =
    length < 128 ? [length] : length < 256 ? [0x81, length] : [0x82, length >> 8, length & 255];
  return Buffer.concat([Buffer.from([tag, ...size]), body]);
}

const sequence = (...parts) => der(0x30, ...parts);
const oid = (hex) => der(0x06, Buffer.from(hex, 'hex'));
const commonName = (name) => sequence(der(0x31, sequence(oid('550403'), der(0x0c, name))));
const inDays = (days) =>
  der(0x17, new Date(Date.now() + days * DAY_MS).toISOString().replace(/^..|\.\d+|[-:T]/g, ''));
const altName = (name) => (isIPv4(name) ? der(0x87, name.split('.').map(Number)) : der(0x82, name));

const ECDSA_WITH_SHA256 = sequence(oid('2a8648ce3d040302'));
const IS_ISSUER = sequence(oid('551d13'), der(0x01, [255]), der(0x04, sequence(der(0x01, [255]))));

function certify(name, extension, [fromDay, untilDay], issuer) {
  const { publicKey, privateKey } = crypto.generateKeyPairSync('ec', { namedCurve: 'P-256' });
  const key = privateKey.export({ type: 'pkcs8', format: 'pem' });
  const signed = sequence(
    der(0xa0, der(0x02, [2])),
    der(0x02, [1], crypto.randomBytes(8)),
    ECDSA_WITH_SHA256,
    commonName(issuer?.name ?? name),
    sequence(inDays(fromDay), inDays(untilDay)),
    commonName(name),
    publicKey.export({ type: 'spki', format: 'der' }),
    der(0xa3, sequence(extension)),
  );
  const signature = der(0x03, [0], crypto.sign('sha256', signed, issuer?.key ?? key));
  const cert = new crypto.X509Certificate(sequence(signed, ECDSA_WITH_SHA256, signature));
  return { name, key, cert: cert.toString() };
}

/** Each of these two gives a `key` and a `cert`, as PEM. */
const newIssuer = () => certify(`issuer ${crypto.randomUUID()}`, IS_ISSUER, [-9, 9]);

function newCertificate(issuer, names = ['127.0.0.1'], days = [-1, 1]) {
  const extension = sequence(oid('551d11'), der(0x04, sequence(...names.map(altName))));
  return certify('server', extension, days, issuer);
}

module.exports = { newCertificate, newIssuer };
