'use strict';
// The PTP clocks that ptp.cc plays. Each follows this machine's clock, which tests take for true.
const fs = require('node:fs');
const path = require('node:path');

/** Keep in step with `Clock` in ptp.cc. */
const FIELDS = [
  'offsetNs', // ahead of true time
  'errorNs', // what a successful read caches for the error file
  'othersErrorNs', // another process's read caches this after every second read; -1 if it fails
  'tickNs', // for a coarse clock
  'stoppedAtNs',
  'failsWith', // an errno for every read
  'denied', // opening gives EACCES
  'limit', // reads in a second, by all processes, beyond which it answers EBUSY
  'blocksNs', // how long every read gives EBUSY after one has
  'reads',
  'refused',
  'mostInASecond',
];
const CLOCK_BYTES = 8 * (FIELDS.length + 5);

const KINDS = {
  ena: {
    name: 'ena-ptp-05',
    link: 'ptp_ena',
    errorFile: true,
    errorNs: 20_000,
    limit: 125,
    blocksNs: 1e6,
  },
  kvm: { name: 'KVM virtual PTP', link: 'ptp_kvm' },
  hyperv: { name: 'hyperv', link: 'ptp_hyperv', tickNs: 100 },
  vmclock: { name: 'vmclock0', offsetNs: 37e9 },
  virtio: { name: 'Virtio PTP type 0/variant 0' },
  vmware: { name: 'ptp_vmw' },
  card: { name: 'mlx5_ptp', offsetNs: 37e9 },
};

class PtpClock {
  #made;
  #file;

  /** Registers a clock of one of the KINDS under `root`, which is a process's PTP_ROOT. */
  constructor(root, kind, options = {}) {
    const {
      index = 0,
      slot = 5,
      name,
      link,
      errorFile,
      ...fields
    } = { ...KINDS[kind], ...options };
    const node = `${root}/dev/ptp${index}`;
    const parent = `${root}/sys/devices/slot${slot}`;
    const folder = `${parent}/ptp${index}`;
    for (const each of [folder, `${root}/dev`, `${root}/sys/class/ptp`, `${root}/sys/dev/char`]) {
      fs.mkdirSync(each, { recursive: true });
    }
    // The node comes last, so that no process meets a clock that is half made.
    this.#file = `${folder}/clock`;
    fs.writeFileSync(this.#file, Buffer.alloc(CLOCK_BYTES));
    fs.chmodSync(this.#file, 0o1644);
    this.set(fields);
    fs.writeFileSync(`${folder}/clock_name`, `${name}\n`);
    const links = [
      [`../../slot${slot}`, `${folder}/device`],
      errorFile && [this.#file, `${parent}/phc_error_bound`],
      [folder, `${root}/sys/class/ptp/ptp${index}`],
      [
        folder,
        `${root}/sys/dev/char/249:${fs.statSync(this.#file, { bigint: true }).ino % 2n ** 20n}`,
      ],
      [this.#file, node],
      link && [path.basename(node), `${root}/dev/${link}`],
    ].filter(Boolean);
    for (const [target, at] of links) fs.symlinkSync(target, at);
    this.#made = [...links.map(([, at]) => at).reverse(), folder];
    this.path = `/dev/${link ?? path.basename(node)}`;
  }

  /** Takes FIELDS, one after the other. */
  set(fields) {
    const fd = fs.openSync(this.#file, 'r+');
    for (const [field, value] of Object.entries(fields)) {
      if (!FIELDS.includes(field)) throw new Error(`a clock has no ${field}`);
      fs.writeSync(fd, BigInt64Array.of(BigInt(value)), 0, 8, 8 * FIELDS.indexOf(field));
    }
    fs.closeSync(fd);
  }

  get(field) {
    return Number(fs.readFileSync(this.#file).readBigInt64LE(8 * FIELDS.indexOf(field)));
  }

  /** As when its driver is unloaded: open descriptors give ENODEV for good. */
  remove() {
    for (const made of this.#made) fs.rmSync(made, { recursive: true });
  }
}

/** The text of a leap-seconds.list. `leaps` maps each date after 2017 to TAI - UTC from then on. */
function leapSecondsList(expiry, leaps = {}) {
  const secOf = (date) => (Date.parse(date) - Date.parse('1900-01-01')) / 1000;
  const entries = Object.entries({ '2015-07-01': 36, '2017-01-01': 37, ...leaps });
  const lines = entries.map(([date, sec]) => `${secOf(date)}\t${sec}\t# ${date}\n`);
  return `#@\t${secOf(expiry)}\n${lines.join('')}`;
}

module.exports = { leapSecondsList, PtpClock };
