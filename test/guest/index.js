'use strict';
// Runs the package on the real Linux driver, in a VM that really migrates. To run only some scenes:
// npm run test:guest -- clones timed-page
const fs = require('node:fs');
const os = require('node:os');
const { after, before, describe, it } = require('node:test');
const { startChronyServer } = require('../support/chrony');
const { buildImage } = require('./image');
const { Vm } = require('./vm');

const SCENES = ['chrony', 'ntp', 'clones', 'timed-page', 'phc', 'pause', 'systemd'];

const host = { folder: fs.mkdtempSync(`${os.tmpdir()}/vmclock-guest-`) };
process.on('exit', () => fs.rmSync(host.folder, { recursive: true, force: true }));

describe('a real guest', { timeout: 45 * 60_000 }, () => {
  let server;
  before(async () => {
    host.image = buildImage(host.folder);
    server = await startChronyServer();
    host.ntpPort = server.port;
  });
  after(() => server?.stop());

  const chosen = process.argv.slice(2);
  for (const name of chosen.length > 0 ? chosen : SCENES) {
    const { title, image, devices, play, timeoutMinutes = 6 } = require(`./scenes/${name}`);
    it(title, { timeout: timeoutMinutes * 60_000 }, async (t) => {
      const vm = await Vm.boot({ ...host, image: image?.(host) ?? host.image }, devices?.(host));
      t.after(() => vm.stop());
      await play(vm, t);
    });
  }
});
