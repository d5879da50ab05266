'use strict';
const assert = require('node:assert/strict');
const { until } = require('../vm');
const { hostNs, Witness } = require('../witness');

const [DIR, MOUNTED] = ['/var/run/clockbound', '/read-only'];
const SERVE = 'node /node_modules/vmclock/dist/cli/main.js serve --json --ntp 127.0.0.1';
const PAUSES_MS = [5, 30, 200, 1000, 1500, 200];

exports.title = 'fresh stamps keep commit order through pauses that misorder plain ones';

exports.play = async (vm, t) => {
  /** A stamp has to lie between the host's times at which its write began and was acknowledged. */
  async function write(service) {
    const beganNs = hostNs();
    const [plain, fresh] = (await service.ask('write')).map(BigInt);
    const endedNs = hostNs() + 1_000_000n;
    assert.ok(fresh >= beganNs, `a fresh stamp is ${beganNs - fresh} ns before its call`);
    assert.ok(plain < endedNs && fresh < endedNs, 'a write was acknowledged before its stamp');
    return plain < beganNs;
  }

  async function writeAroundPauses(name, service) {
    await service.untilSynchronized();
    let plainFailures = 0;
    for (const underLoad of [false, true]) {
      await service.ask('keepWriting', underLoad);
      for (const ms of PAUSES_MS) {
        await write(service);
        plainFailures += await vm.pause(ms, () => write(service));
        await write(service);
      }
    }
    await service.ask('keepWriting', false);
    t.diagnostic(
      `${name}: ${plainFailures} of ${2 * PAUSES_MS.length} pauses misordered a plain stamp`,
    );
    assert.ok(plainFailures > 0, 'no plain stamp failed, so the pauses prove nothing');
  }

  await writeAroundPauses(
    'in one process',
    await Witness.open(vm, {}, { VMCLOCK_NTP: '127.0.0.1' }),
  );

  const shell = async (command) => {
    const { code, stdout, stderr } = await vm.order('shell', command);
    assert.equal(code, 0, stderr);
    return stdout;
  };
  await shell(`chmod a+r /dev/vmclock0; mkdir ${DIR} ${MOUNTED}`);
  await shell(`mount --bind ${DIR} ${MOUNTED} && mount -o remount,bind,ro ${MOUNTED}`);
  await shell(`! touch ${MOUNTED}/probe && (umask 077; ${SERVE} >/serve.log 2>&1 &)`);
  await until('serve', async () => (await shell('cat /serve.log')).includes('"synchronized"'));
  const reader = await Witness.start(vm);
  await reader.ask('becomeNobody');
  await reader.ask('open', { source: 'clockbound', clockboundPath: `${MOUNTED}/shm1` });
  await writeAroundPauses('through serve, as nobody and on a read-only mount', reader);
};
