// The issuers whose certificates are trusted for NTS. Node's modules for that are slow to load, so
// they are loaded only once an NTS server is named.
/* eslint-disable @typescript-eslint/no-require-imports */
import type * as crypto from 'node:crypto';
import { readFileSync, statSync } from 'node:fs';
import type * as tls from 'node:tls';
import { addon } from '../../../addon';
import type { NtsTrust } from '../../../addon/clock';
import { quote, ShmError } from '../../../errors';

const LARGEST_FILE_BYTES = 4 * 2 ** 20;
const PEM = /-----BEGIN CERTIFICATE-----[^-]*(-----END CERTIFICATE-----)?/g;

/** Throws if NTS cannot work on this runtime, or if `caFile` cannot be used. */
export function ntsTrustOf(caFile: string | undefined): NtsTrust {
  if (!addon().canUseNts()) {
    throw new ShmError(
      'PlatformNotSupported',
      "NTS needs Node's OpenSSL 3, which this runtime does not offer. Run `vmclock serve` under " +
        'Node with the NTS servers, and name no server here, so that this process reads its bound.',
    );
  }
  const pems = caFile === undefined ? runtimesIssuers() : issuersIn(caFile);
  return {
    issuers: pems.map((pem) => ({ pem })),
    trustOpensslStore: caFile === undefined && usesOpensslStore(),
  };
}

function runtimesIssuers(): readonly string[] {
  const { getCACertificates, rootCertificates } = require('node:tls') as Pick<
    typeof tls,
    'rootCertificates'
  > & {
    getCACertificates?: () => string[];
  };
  // It came with Node 22.15.
  if (getCACertificates) return getCACertificates();
  return [...(usesOpensslStore() ? [] : rootCertificates), ...extraIssuers()];
}

/** Node has warned at its start if this file cannot be used, and goes on without it. */
function extraIssuers(): string[] {
  const path = process.env.NODE_EXTRA_CA_CERTS;
  try {
    return path ? issuersIn(path) : [];
  } catch {
    return [];
  }
}

function usesOpensslStore(): boolean {
  const flags = [process.env.NODE_OPTIONS, ...process.execArgv].join(' ');
  const built = process.config.variables as { node_use_openssl_ca?: boolean };
  if (/--use[-_]bundled[-_]ca\b/.test(flags)) return false;
  return /--use[-_]openssl[-_]ca\b/.test(flags) || built.node_use_openssl_ca === true;
}

/** Takes any number of certificates as PEM, or one as DER. */
function issuersIn(path: string): string[] {
  const { X509Certificate } = require('node:crypto') as typeof crypto;
  const bytes = read(path);
  const text = bytes.toString(bytes[0] === 0xff && bytes[1] === 0xfe ? 'utf16le' : 'latin1');
  const certificates = text.replace(/^[ \t]+/gm, '').match(PEM) ?? [bytes];
  try {
    return certificates.map((each) => new X509Certificate(each).toString());
  } catch {
    throw new RangeError(
      `The CA file ${quote(path)} has no certificate, or a damaged one. Give the issuers' certificates, as PEM.`,
    );
  }
}

function read(path: string): Buffer {
  try {
    // Reading a FIFO or a device might never end.
    const found = statSync(path);
    if (found.isFile() && found.size <= LARGEST_FILE_BYTES) return readFileSync(path);
  } catch (error) {
    const { code, syscall } = error as NodeJS.ErrnoException;
    const message = `the CA file ${quote(path)} cannot be read. Correct caFile (VMCLOCK_NTP_CA_FILE), or make it readable by this user.`;
    throw new ShmError('Syscall', message, { code, syscall, path });
  }
  throw new RangeError(`The CA file ${quote(path)} must be a regular file of at most 4 MiB.`);
}
