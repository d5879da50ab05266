'use strict';
// A guest, and what can happen to it. It outlives the QEMU processes that it moves between.
const dgram = require('node:dgram');
const { setTimeout: sleep } = require('node:timers/promises');
const { startQemu } = require('./qemu');

const PATIENCE_MS = 120_000;

/** Polls until `look` gives something, and gives that. */
async function until(what, look) {
  for (
    const startMs = performance.now();
    performance.now() - startMs < PATIENCE_MS;
    await sleep(20)
  ) {
    const found = await look();
    if (found) return found;
  }
  throw new Error(`gave up waiting for ${what}`);
}

class Vm {
  /** How many NTP requests the guest has sent. */
  ntpRequests = 0;
  #host;
  #devices;
  #qemu;

  constructor(host, devices) {
    this.#host = host;
    this.#devices = devices;
  }

  /** `host` is `{ folder, image, ntpPort }`, and `devices` are arguments for QEMU. */
  static async boot(host, devices = ['-device', 'vmclock']) {
    const vm = new Vm(host, devices);
    await vm.#powerOn();
    return vm;
  }

  /** One at a time, and none while the VM moves: see inside/agent.js. */
  order(...words) {
    this.#qemu.tellAgent(words);
    return this.#qemu.hearAgent();
  }

  /** A live migration. The guest's clocks stand still for `downtimeMs`, or a little longer. */
  async migrate(downtimeMs) {
    const uri = `unix:${this.#host.folder}/migration`;
    const destination = await startQemu(this.#host, this.#devices, ['-incoming', uri, '-S']);
    await this.#sendTo(uri);
    const stoppedAtMs = performance.now();
    await until('the destination', () => isPaused(destination));
    this.#runOn(destination);
    await sleep(stoppedAtMs + downtimeMs - performance.now());
    await destination.monitor('cont');
  }

  /** For a guest with systemd. QEMU ends when its guest reboots, so a new one takes the disk. */
  async reboot() {
    this.#qemu.tellAgent(['shell', 'systemctl reboot']);
    await this.#qemu.ended;
    await this.#powerOn();
  }

  /** An order that `atEnd` gives is waiting for the guest as it resumes. Gives its result. */
  async pause(ms, atEnd = () => {}) {
    await this.#qemu.monitor('stop');
    await sleep(ms);
    const [result] = await Promise.all([atEnd(), this.#qemu.monitor('cont')]);
    return result;
  }

  /** Stops the VM, and gives the snapshot for `restore`. */
  async snapshot() {
    const uri = `file:${this.#host.folder}/snapshot`;
    await this.#qemu.monitor('stop');
    await this.#sendTo(uri);
    return uri;
  }

  /** Becomes a clone of the snapshot. */
  async restore(uri) {
    const clone = await startQemu(this.#host, this.#devices, ['-incoming', uri, '-S']);
    await until('the snapshot to load', () => isPaused(clone));
    this.#runOn(clone);
    await clone.monitor('cont');
  }

  stop() {
    this.#qemu?.stop();
  }

  async #powerOn() {
    this.#runOn(await startQemu(this.#host, this.#devices));
    await this.#qemu.hearAgent();
  }

  async #sendTo(uri) {
    await this.#qemu.monitor('migrate-set-parameters', {
      'max-bandwidth': 2 ** 33,
      'downtime-limit': 20,
    });
    await this.#qemu.monitor('migrate', { uri });
    await until('the migration', async () => {
      const { status, 'error-desc': cause } = await this.#qemu.monitor('query-migrate');
      if (status === 'failed') throw new Error(cause);
      return status === 'completed';
    });
  }

  #runOn(qemu) {
    this.stop();
    this.#qemu = qemu;
    // It ends, one way or another, when that QEMU does.
    this.#relayNtp(qemu.ntp).catch(() => {});
  }

  /** The other end of inside/ntp-relay.js. */
  async #relayNtp({ lines, send }) {
    for await (const line of lines) {
      const [, clientPort, packet] = /^(\d+) (\w{96})$/.exec(line) ?? [];
      if (!packet) continue;
      this.ntpRequests++;
      const socket = dgram.createSocket('udp4').unref();
      socket.once('message', (reply) => {
        socket.close();
        send(`\n${clientPort} ${reply.toString('hex')}`);
      });
      socket.bind(0, '127.0.0.1', () =>
        socket.send(Buffer.from(packet, 'hex'), this.#host.ntpPort, '127.0.0.1'),
      );
    }
  }
}

async function isPaused(qemu) {
  return (await qemu.monitor('query-status')).status === 'paused';
}

module.exports = { until, Vm };
