'use strict';
// Lines over a virtio serial port, which is all that joins the guest to the host.
const fs = require('node:fs');
const { createInterface } = require('node:readline');

/** Gives the function that sends one. */
module.exports = function openPort(number, onLine) {
  const fd = fs.openSync(`/dev/vport0p${number}`, 'r+');
  createInterface({ input: fs.createReadStream('', { fd }) }).on('line', onLine);
  // A migration may cut a line short, so each begins on a new one.
  return (line) => fs.writeFileSync(fd, `\n${line}\n`);
};
