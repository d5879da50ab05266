const CA_FILE = 'caFile (VMCLOCK_NTP_CA_FILE)';
const NOT_NTS = 'Check that this is the host and port of an NTS server.';

/** What happened and the fix, for each `NtsError` in native/core/measure/nts/failure.h. */
export const NTS_MESSAGES = {
  None: undefined,
  NameNotFound: 'Its name could not be looked up (%s). Check the spelling and DNS.',
  NoAddressLeft: 'The pool has no address left for this member.',
  CannotConnect: 'Its NTS port cannot be reached (%s). Check the route and any sandbox.',
  PortClosed:
    "Its NTS port, which is TCP 4460 unless another is named, is closed. Enable NTS there (chrony's `ntsservercert`), or correct the port.",
  PortBlocked:
    'Its NTS port, which is TCP 4460 unless another is named, does not answer. Open that port in the firewall.',
  Stalled: `The key exchange was cut off after 10 s. ${NOT_NTS}`,
  TooLong: `The key exchange was cut off, as it was over 256 KiB or its response was over 64 KiB. ${NOT_NTS}`,
  HungUp:
    "It closed the connection during the key exchange. Check that it allows this host (chrony's `allow` and `ntsratelimit`).",
  TlsFailed: `It does not speak TLS 1.3 for NTS (%s). ${NOT_NTS}`,
  UntrustedIssuer: `Its certificate is from an issuer that is not trusted (%s). Put that issuer's certificate in ${CA_FILE}.`,
  WrongName: 'Its certificate is for another name (%s). Name the server as its certificate does.',
  WrongDate:
    "Its certificate is not valid by this host's system clock (%s). Set that clock roughly right, or renew the certificate.",
  BadCertificate: 'Its certificate cannot be used (%s). Replace it, or use another server.',
  NotNts: `It speaks TLS but not NTS. ${NOT_NTS}`,
  KeysRefused: "It refused to give keys (%s). Check that server's log, or use another.",
  BadResponse: 'Its response to the key exchange is malformed (%s). Use another server.',
  RedirectNotFound:
    "The NTP server that it names could not be looked up (%s). Check DNS, and chrony's `ntsntpserver` there.",
  RedirectForbidden:
    'The NTP server that it names (%s) is on a local or unusable address. If it is on this network, set local (VMCLOCK_NTP_LOCAL=1).',
};
