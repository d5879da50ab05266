'use strict';
// One QEMU process, and the sockets by which the host talks to it and its guest.
const { spawn } = require('node:child_process');
const { once } = require('node:events');
const fs = require('node:fs');
const net = require('node:net');
const { createInterface } = require('node:readline');
const { tools } = require('./image');

/** Gives the lines of whoever connects to `path`, and a way to answer. */
async function accept(path) {
  const server = net.createServer().listen(path);
  const [socket] = await once(server.unref(), 'connection');
  server.close();
  const lines = createInterface({ input: socket });
  // QEMU is killed, not shut down.
  lines.on('error', () => {});
  return { lines: lines[Symbol.asyncIterator](), send: (line) => socket.write(`${line}\n`) };
}

async function startQemu({ folder, image }, devices, moreArgs = []) {
  const home = fs.mkdtempSync(`${folder}/`);
  const names = ['qmp', 'agent', 'ntp'];
  const connections = Promise.all(names.map((name) => accept(`${home}/${name}`)));
  const [loader, ...words] = tools.command('/usr/bin/qemu-system-x86_64');
  const args = [
    ['-L', `${tools.root}/usr/share/seabios`, '-L', `${tools.root}/usr/share/qemu`],
    ['-M', 'q35', '-cpu', 'max', '-accel', 'tcg', '-m', '768M,slots=1,maxmem=2G'],
    [
      '-nodefaults',
      '-display',
      'none',
      '-nic',
      'none',
      '-no-reboot',
      '-serial',
      `file:${home}/console`,
    ],
    ['-kernel', image.kernel, '-initrd', image.initrd],
    ['-append', 'console=ttyS0 quiet panic=-1 mitigations=off tsc=reliable acpi_no_memhotplug'],
    names.flatMap((name) => ['-chardev', `socket,id=${name},path=${home}/${name}`]),
    ['-mon', 'chardev=qmp,mode=control', '-device', 'virtio-serial-pci'],
    ['-device', 'virtserialport,chardev=agent,nr=1', '-device', 'virtserialport,chardev=ntp,nr=2'],
    devices,
    moreArgs,
  ];
  const child = spawn(loader, [...words, ...args.flat()], {
    stdio: ['ignore', 'inherit', 'inherit'],
  });
  const ended = once(child, 'exit');
  const stop = () => {
    process.off('exit', stop);
    child.kill('SIGKILL');
  };
  process.on('exit', stop);
  const [qmp, agent, ntp] = await connections;

  async function receive({ lines }, isWanted) {
    for (;;) {
      const { value: line, done } = await lines.next();
      if (done) throw new Error(`QEMU ended. Its console:\n${fs.readFileSync(`${home}/console`)}`);
      const message = line && JSON.parse(line);
      if (message?.error) throw new Error(message.error.desc ?? message.error);
      if (message && isWanted(message)) return message;
    }
  }
  async function monitor(execute, args) {
    qmp.send(JSON.stringify({ execute, arguments: args }));
    return (await receive(qmp, (message) => 'return' in message)).return;
  }
  await monitor('qmp_capabilities');
  return {
    monitor,
    ntp,
    stop,
    ended,
    tellAgent: (order) => agent.send(JSON.stringify(order)),
    hearAgent: async () => (await receive(agent, () => true)).result,
  };
}

module.exports = { startQemu };
