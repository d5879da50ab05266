'use strict';
// The ntp source behind real chronyd, in a network namespace of its own. The cases run side by side.
const assert = require('node:assert/strict');
const { execFileSync, spawn, spawnSync } = require('node:child_process');
const { once } = require('node:events');
const { writeFileSync } = require('node:fs');
const { connect } = require('node:net');
const { dirname } = require('node:path');
const { describe, it } = require('node:test');
const { setTimeout: sleep } = require('node:timers/promises');
const { unpack } = require('../support/debian');

if (!process.argv.includes('--inside')) {
  unpack('chrony');
  const asRoot = process.getuid() === 0 ? [] : ['--map-root-user'];
  const words = ['--net', ...asRoot, process.execPath, __filename, '--inside'];
  process.exit(spawnSync('unshare', words, { stdio: 'inherit' }).status ?? 1);
}

const { Clock, Interval } = require('vmclock');
const { FakeVMClock } = require('vmclock/testing');
const { newCertificate, newIssuer } = require('../support/certificates');
const { startChronyNtsServer, startChronyServer } = require('../support/chrony');
const { slewedNs, startNtpServer, trueNs } = require('../support/ntp-server');
const { startNtsServer } = require('../support/nts-server');
const { TAMPERINGS } = require('../support/tampering');
const { askDirectly } = require('./ask');
const { RELAY_ADDRESS, startRelay } = require('./relay');

/** Not a private address, and here it leads only to this namespace's loopback. */
const GLOBAL_ADDRESS = '192.0.2.1';
execFileSync('ip', ['link', 'set', 'lo', 'up']);
execFileSync('ip', ['address', 'add', `${GLOBAL_ADDRESS}/32`, 'dev', 'lo']);

// Each chronyd that is running has a listener for the exit.
process.setMaxListeners(0);

const SEC = 1_000_000_000n;
const { path } = new FakeVMClock({ profile: 'qemu' });
const open = ({ name }, ntp) =>
  Clock.open({ source: 'ntp', path, ntp: { servers: [name], ...ntp } });
const serverOf = (clock) => clock.diagnostics().sources[0].servers[0];
const warningsOf = (clock) => clock.diagnostics().warnings.map(({ code }) => code);
const following = ({ name }) => `server ${name.replace(':', ' port ')} iburst minpoll 0 maxpoll 0`;

async function until(check) {
  for (let tries = 0; !check(); tries++) {
    assert.ok(tries < 1200, `timed out: ${check}`);
    await sleep(50);
  }
}

async function started(t, starting) {
  const server = await starting;
  t.after(server.stop ?? server.close);
  return server;
}

/** Gives a way to stop it, once it has started. */
async function startServe(t, dir, { name }) {
  const words = ['serve', '--json', '--dir', dir, '--path', path, '--ntp', name];
  const command = `${__dirname}/../../dist/cli/main.js`;
  const stdio = ['ignore', 'pipe', 'inherit'];
  const daemon = spawn(process.execPath, [command, ...words], { stdio });
  t.after(() => daemon.kill('SIGKILL'));
  let log = '';
  daemon.stdout.on('data', (text) => (log += text));
  await until(() => log.includes('"status"'));
  return {
    bounded: () => until(() => log.includes('"synchronized"')),
    stop: () => (daemon.kill('SIGTERM'), once(daemon, 'exit')),
  };
}

/** Gives the readings so far that had no bound, or missed this machine's time. */
function watchBound(t, clock) {
  const wrong = [];
  const reader = setInterval(() => {
    const [beforeMs, now, afterMs] = [Date.now(), clock.now(), Date.now() + 1];
    const isTrue =
      BigInt(beforeMs) * 1_000_000n <= now.latest && now.earliest <= BigInt(afterMs) * 1_000_000n;
    if (!isTrue || Interval.errorNs(now) > SEC) wrong.push(now);
  }, 5);
  t.after(() => clearInterval(reader));
  return wrong;
}

async function openNts({ ntsName, caFile }) {
  const clock = open({ name: ntsName }, { caFile, pollMs: 200, maxDriftPpm: 1000 });
  await clock.waitForSync();
  return clock;
}

/** A clock on a stand-in NTS server. */
async function openStandIn(t, how, host) {
  const issuer = newIssuer();
  const server = await started(
    t,
    startNtsServer({ ...how, tls: newCertificate(issuer, [host]) }, host),
  );
  const caFile = `${dirname(path)}/issuer-${server.port}`;
  writeFileSync(caFile, issuer.cert);
  return open(server, { caFile });
}

describe('the ntp source', { concurrency: true }, () => {
  for (const tampering of ['dropped', ...Object.keys(TAMPERINGS)]) {
    it(`keeps its bound and its polls with NTS, through a relay: ${tampering}`, async (t) => {
      const chrony = await started(t, startChronyNtsServer([`ntsntpserver ${RELAY_ADDRESS}`]));
      const relay = await started(t, startRelay(chrony.port));
      const clock = await openNts(chrony);
      const wrong = watchBound(t, clock);

      relay.tampering = tampering;
      // More than it has cookies for.
      const last = relay.requests.length + 10;
      await until(() => relay.requests.length >= last);
      assert.equal(clock.now().status, 'free-running');
      relay.tampering = undefined;
      await until(() => clock.now().status === 'synchronized');

      const { contradictions, pollMs } = serverOf(clock);
      assert.deepEqual([wrong, contradictions, pollMs], [[], 0, 200]);
      assert.ok(relay.requests.every(({ length }) => length > 200 && length <= 1232));
      clock.close();
    });
  }

  it('keeps its bound with NTS through restarts of chronyd with new keys', async (t) => {
    let chrony = await started(t, startChronyNtsServer());
    const clock = await openNts(chrony);
    const wrong = watchBound(t, clock);
    for (const downMs of [200, 4000]) {
      chrony.stop();
      await sleep(downMs);
      chrony = await started(t, startChronyNtsServer([], chrony.port));
      await until(() => serverOf(clock).ageMs < 150);
      assert.match(chrony.chronyc('serverstats'), /NTS-KE connections accepted *: 1\n/);
    }
    assert.deepEqual(wrong, []);
  });

  it('cuts off a key exchange that stalls, or whose bytes keep coming', async (t) => {
    const hows = [{ exchange: 'stalls' }, { dripMs: 100 }];
    for (const clock of await Promise.all(hows.map((how) => openStandIn(t, how, '127.0.0.1'))))
      await until(() => /cut off after 10 s/.test(serverOf(clock).problem));
  });

  it('names a key exchange port that drops its packets', async (t) => {
    // Linux drops what comes for a listener whose queue is full, as a firewall would.
    const listen = `net.createServer().listen(0, '127.0.0.1', 1, function () {
      fs.writeSync(1, String(this.address().port));
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);
    })`;
    const listener = spawn(process.execPath, ['-e', listen]);
    t.after(() => listener.kill('SIGKILL'));
    const port = Number(await once(listener.stdout, 'data'));
    for (let i = 0; i < 2; i++)
      await once(
        connect(port, '127.0.0.1')
          .on('error', () => {})
          .unref(),
        'connect',
      );
    const clock = open({ name: `nts://127.0.0.1:${port}` });
    await until(() => /Open that port in the firewall/.test(serverOf(clock).problem));
  });

  it('backs off from a public key exchange port that the network rejects', async () => {
    // Nobody is at the other end of this link, so the kernel answers as a firewall's REJECT does.
    const commands = [
      'link add name near type veth peer name far',
      'link set near up',
      'link set far up',
      'address add 198.51.100.1/24 dev near',
    ];
    for (const command of commands) execFileSync('ip', command.split(' '));
    const clock = open({ name: 'nts://198.51.100.2' });
    await until(() => /Open that port in the firewall/.test(serverOf(clock).problem));
  });

  it('lets no public NTS server aim its packets at this host', async (t) => {
    const clock = await openStandIn(t, { records: [[6, '127.0.0.1']] }, GLOBAL_ADDRESS);
    await until(() => /is on a local or unusable address/.test(serverOf(clock).problem));
  });

  it('is false no longer than the end of a chain of two, whose source slews', async (t) => {
    const offsetNs = BigInt(Date.now()) * 1_000_000n - trueNs();
    // On 127.0.0.1, the second chronyd would take the first for a client of its own.
    const source = await started(t, startNtpServer({ stratum: 1, offsetNs }, '127.0.0.2'));
    const first = await started(t, startChronyServer([following(source)]));
    const second = await started(t, startChronyServer([following(first)]));
    const clock = open(second);
    await clock.waitForSync({ maxErrorNs: 5e6, timeoutMs: 60_000 });
    assert.equal(serverOf(clock).stratum, 3);

    const slew = { ppm: 500, fromNs: trueNs() + 15n * SEC, untilNs: trueNs() + 30n * SEC };
    await source.behave({ stratum: 1, offsetNs, slew });
    const truthNs = () => trueNs() + offsetNs + slewedNs(slew);
    const falseByNs = async (read) => {
      const beforeNs = truthNs();
      const { earliest, latest } = await read();
      return Math.max(Number(earliest - truthNs()), Number(beforeNs - latest), 0);
    };

    // A question from JavaScript is too slow to catch the server out by less.
    const NOTICEABLE_NS = 500_000;
    const seen = { readings: 0, bounded: 0, serverFalse: 0, oursFalse: 0 };
    let [lagMs, turnAtMs] = [Infinity, performance.now()];
    for (; trueNs() < slew.untilNs + 15n * SEC; await sleep(20)) {
      // Time for which this process was held up does not count, as it could not poll either.
      lagMs += Math.min(performance.now() - turnAtMs, 50);
      turnAtMs = performance.now();
      if ((await falseByNs(() => askDirectly(second.port))) > 0) {
        lagMs = 0;
        seen.serverFalse++;
      }
      seen.readings++;
      seen.bounded += clock.now().status === 'synchronized';
      if ((await falseByNs(() => clock.now())) < NOTICEABLE_NS) continue;
      seen.oursFalse++;
      assert.ok(lagMs < 2000, `false ${lagMs} ms after the server last was`);
    }
    t.diagnostic(JSON.stringify(seen));
    assert.ok(seen.bounded > seen.readings / 2);
  });

  it('keeps a lease of an hour through restarts of chronyd and of serve', async (t) => {
    const offsetNs = BigInt(Date.now()) * 1_000_000n - trueNs();
    const source = await started(t, startNtpServer({ stratum: 1, offsetNs }, '127.0.0.2'));
    let chrony = await started(t, startChronyServer([following(source)]));
    const dir = `${dirname(path)}/clockbound`;
    let serve = await startServe(t, dir, chrony);
    await serve.bounded();

    const served = (file) =>
      Clock.open({ source: 'clockbound', path, clockboundPath: `${dir}/${file}` });
    const clocks = [open(chrony), served('shm1'), served('shm0')];
    await Promise.all(clocks.map((clock) => clock.waitForSync({ timeoutMs: 60_000 })));
    const leases = clocks.map((clock) => clock.signalBefore(clock.nowNs() + 3600n * SEC));
    // A lease's own alarm could miss a short gap.
    const wrong = clocks.map(() => 0);
    const reader = setInterval(() => {
      clocks.forEach((clock, i) => {
        const beforeNs = trueNs() + offsetNs;
        const { earliest, latest, status } = clock.now();
        const isTrue = beforeNs <= latest && earliest <= trueNs() + offsetNs;
        wrong[i] += !isTrue || !['synchronized', 'free-running'].includes(status);
      });
    }, 5);
    t.after(() => clearInterval(reader));

    // With its own source silent, the new chronyd says that it is unsynchronized.
    async function restartChrony(meanwhile) {
      chrony.stop();
      await source.behave({ silent: true });
      await sleep(1500);
      chrony = await started(t, startChronyServer([following(source)], chrony.port));
      await until(() => /synchronized/.test(serverOf(clocks[0]).problem));
      await meanwhile();
      await source.behave({ stratum: 1, offsetNs });
      await until(() => !serverOf(clocks[0]).problem);
    }
    async function restartServe() {
      await serve.stop();
      serve = await startServe(t, dir, chrony);
    }
    await restartChrony(() => sleep(2000));
    await restartServe();
    await serve.bounded();
    await restartChrony(restartServe);
    await serve.bounded();

    const reasons = leases.map((lease) => lease.reason);
    assert.deepEqual([reasons, wrong], [Array(3).fill(undefined), [0, 0, 0]]);
  });

  it('ignores a chrony with no source, unless it is trusted', async (t) => {
    const server = await started(t, startChronyServer(['local stratum 10']));
    const [wary, trusting] = [open(server), open(server, { trustOwnClock: true })];
    await trusting.waitForSync();
    await until(() => /no source but its own clock/.test(serverOf(wary).problem));
    assert.equal(wary.now().status, 'unknown');
  });

  it('believes one at stratum 1, and warns', async (t) => {
    const clock = open(await started(t, startChronyServer()));
    await clock.waitForSync();
    assert.ok(warningsOf(clock).includes('ntp-own-clock'));
  });

  it('ignores a chrony that is smoothing', async (t) => {
    const offsetNs = BigInt(Date.now()) * 1_000_000n - trueNs();
    const source = await started(t, startNtpServer({ stratum: 1, offsetNs }));
    const server = await started(t, startChronyServer([following(source), 'smoothtime 400 0.01']));
    await until(() => /Stratum +: 2/.test(server.chronyc('tracking')));
    server.chronyc('smoothtime', 'activate');
    await source.behave({ stratum: 1, offsetNs: offsetNs + SEC / 2n });
    const clock = open(server);
    await until(() => /smoothing/.test(serverOf(clock).problem));
  });

  it('gets a bound through a rate limit, and names it', async (t) => {
    const limit = 'ratelimit interval 2 burst 4 leak 1';
    const clock = open(await started(t, startChronyServer(['local stratum 1', limit])));
    await clock.waitForSync();
    await until(() => /rate limit/.test(serverOf(clock).problem));
  });

  it('polls a global address each second only if it is said to be local', async (t) => {
    const server = await started(t, startNtpServer({}, GLOBAL_ADDRESS));
    const clocks = [open(server), open(server, { local: true })];
    await Promise.all(clocks.map((clock) => clock.waitForSync()));
    assert.deepEqual(
      clocks.map((clock) => serverOf(clock).pollMs),
      [64_000, 1000],
    );
  });

  it('believes a steady rate against the raw clock in the end, and warns', async (t) => {
    const slew = { ppm: 5000, fromNs: trueNs() };
    const clock = open(await started(t, startNtpServer({ slew })));
    await until(() => warningsOf(clock).includes('rate-disputed'));
    assert.ok(trueNs() - slew.fromNs > 19n * SEC);
    assert.ok(Interval.errorNs(await clock.waitForSync()) < SEC / 10n);
  });
});
