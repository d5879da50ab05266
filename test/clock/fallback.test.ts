// A clock that names a server, beside a daemon that comes and goes.
import { constants } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { readCounter } from '../../lib';
import { Heartbeat } from '../../lib/clock/sources/heartbeat';
import { defer, tempFolder } from '../support/cleanup';
import { injectKernel, newDaemon, newFake, openClock, SEC } from '../support/clocks';
import { newServer, ntpClock } from '../support/ntp';
import { eventually, preload, resultOf, startScript } from '../support/processes';
import { PtpClock } from '../support/ptp';

/** Writes five times a second until `stop`, which leaves `last` behind. */
function liveDaemon() {
  const daemon = newDaemon(3);
  let [generation, fields, timer] = [2, {}, undefined];
  const write = (extra) =>
    daemon.publish({ counter: readCounter(), generation: (generation += 2), ...extra });
  const start = (next = {}) => {
    clearInterval(timer);
    write((fields = next));
    timer = setInterval(() => write(fields), 200);
  };
  const stop = (last = {}) => (clearInterval(timer), write(last));
  defer(() => clearInterval(timer));
  return { ...daemon, start, stop };
}

async function newHost() {
  const [fake, server, daemon] = [newFake({ profile: 'qemu' }), await newServer(), liveDaemon()];
  const open = () => ntpClock([server], { fake, clockboundPath: daemon.path });
  const packets = async () => (await server.requests()).length;
  return { fake, daemon, open, packets };
}

const movesTo = (clock, source) => eventually(() => expect(clock.source).toBe(source));

/** A clock that is measuring sends every 100 ms. Its last packet may be late. */
async function expectSilence(packets) {
  let [before, after] = [-1, await sleep(100).then(packets)];
  for (let tries = 0; tries < 4 && after !== before; tries++) {
    [before, after] = [after, await sleep(500).then(packets)];
  }
  expect(after).toBe(before);
}

const SCENES = {
  async 'a clock that started first, and is never read, stops sending'() {
    const { daemon, open, packets } = await newHost();
    daemon.stop({ status: 0 });
    const clock = open();
    expect(clock.source).toBe('ntp');
    daemon.start();
    await movesTo(clock, 'clockbound');
    await expectSilence(packets);
  },

  async 'a killed daemon is replaced with no gap, and taken up again'() {
    const { daemon, open, packets } = await newHost();
    daemon.start();
    const clock = open();
    expect(await packets()).toBe(0);
    daemon.stop();
    const statuses = new Set();
    const readUntil = (source) =>
      eventually(() => {
        const { status } = clock.now();
        // The server's bound runs free whenever this process is held up for a few polls.
        if (status !== 'free-running' || clock.source !== 'ntp') statuses.add(status);
        expect(clock.source).toBe(source);
      });
    await readUntil('ntp');
    daemon.start();
    await readUntil('clockbound');
    expect([...statuses]).toEqual(['synchronized']);
    await expectSilence(packets);
  },

  ...Object.fromEntries(
    Object.entries({
      'stopped cleanly': { status: 0 },
      'killed in mid-write': { generation: 1 },
    }).map(([how, last]) => [
      `a daemon that is ${how} is replaced`,
      async () => {
        const { daemon, open } = await newHost();
        daemon.start();
        const clock = open();
        daemon.stop(last);
        expect(clock.now().status).toBe('unknown');
        await clock.waitForSync();
        expect(clock.source).toBe('ntp');
      },
    ]),
  ),

  async 'a daemon that stopped before a migration holds up neither an old clock nor a new'() {
    const { fake, daemon, open } = await newHost();
    daemon.start();
    const clock = open();
    daemon.stop();
    fake.migrate();
    expect([clock.now().status, open().source]).toEqual(['disrupted', 'ntp']);
    await clock.waitForSync();
    expect(clock.source).toBe('ntp');
  },

  async 'a daemon that is recovering from a migration is waited for'() {
    const { fake, daemon, open, packets } = await newHost();
    daemon.start();
    const clock = open();
    fake.migrate();
    daemon.start({ marker: 1n, status: 3 });
    await expect(clock.waitForSync({ timeoutMs: 4500 })).rejects.toThrow(/disrupted/);
    daemon.start({ marker: 1n });
    expect([clock.now().status, clock.source, await packets()]).toEqual([
      'synchronized',
      'clockbound',
      0,
    ]);
  },

  async "with no server named, a dead daemon never gives way to the kernel's estimate"() {
    const daemon = liveDaemon();
    daemon.start();
    const clock = openClock({
      path: newFake({ profile: 'qemu' }).path,
      clockboundPath: daemon.path,
    });
    daemon.stop({ status: 0 });
    await expect(clock.waitForSync({ timeoutMs: 4500 })).rejects.toThrow(/unknown/);
    expect(clock.source).toBe('clockbound');
  },

  async 'a daemon with no disruption support is left at a migration'() {
    const { fake, daemon, open } = await newHost();
    daemon.start({ disruptionSupport: 0 });
    const clock = open();
    fake.migrate();
    await clock.waitForSync({ timeoutMs: 20_000 });
    expect(clock.source).toBe('ntp');
  },

  async 'a device that gives no bound gives way to a server, until it gives one'() {
    const [root, server] = [tempFolder(), await newServer()];
    const device = new PtpClock(root, 'ena', { failsWith: constants.errno.EBUSY });
    const script = `
      const clock = Clock.open();
      const seen = [clock.source];
      await clock.waitForSync({ timeoutMs: 60_000 });
      seen.push(clock.source);
      console.log('measured');
      while (clock.source !== 'phc') await sleep(20);
      return [...seen, clock.now().status];`;
    const env = {
      ...preload('ptp', 'device'),
      CLOCKBOUND_FOLDER: root,
      PTP_ROOT: root,
      VMCLOCK_PHC: device.path,
      VMCLOCK_NTP: server.name,
    };
    const started = startScript(script, env);
    await started.prints('measured');
    device.set({ failsWith: 0 });
    expect(await resultOf(started)).toEqual(['phc', 'ntp', 'synchronized']);
  },

  async 'no clock moves up to a source that has no bound'() {
    const [daemon, fake] = [liveDaemon(), newFake()];
    fake.setStatus('initializing');
    daemon.start({ status: 0 });
    const clock = openClock({ path: fake.path, clockboundPath: daemon.path });
    await sleep(1300);
    expect([clock.now().status, clock.source]).toEqual(['synchronized', 'system']);
    fake.migrate();
    await sleep(1300);
    expect([clock.now().status, clock.source]).toEqual(['disrupted', 'system']);
  },

  async "a good bound is not left for a dead daemon's last"() {
    const daemon = newDaemon(2);
    const path = newFake({ profile: 'qemu' }).path;
    const clock = openClock({ path, clockboundPath: daemon.publish({ status: 0 }) });
    daemon.publish({ asOfNs: daemon.time.asOfNs - 3n * SEC, generation: 4 });
    await sleep(1300);
    expect([clock.now().status, clock.source]).toEqual(['synchronized', 'system']);
    expect(clock.diagnostics().sources[1].reason).toMatch(/writing steadily/);
  },
};

// All at once, as each is mostly a wait of some seconds.
test('a clock follows its daemon', async () => {
  injectKernel();
  const outcomes = await Promise.allSettled(Object.values(SCENES).map((scene) => scene()));
  const failures = Object.keys(SCENES).flatMap((name, i) =>
    outcomes[i].status === 'rejected' ? [`${name}: ${outcomes[i].reason.stack}`] : [],
  );
  expect(failures).toEqual([]);
});

describe('a heartbeat', () => {
  let generation = 0;
  function reviewsUntil(heartbeat, state, { writes, failing = false }) {
    for (let reviews = 1; reviews < 1000; reviews++) {
      heartbeat.note({ generation: (generation += writes ? 2 : 0), ageNs: undefined, failing });
      if (heartbeat[state]) return reviews;
    }
    return Infinity;
  }

  test('has stopped after 2 silent reviews, or 30 with no bound', () => {
    const stopsAfter = (how) => {
      const heartbeat = new Heartbeat();
      reviewsUntil(heartbeat, 'isSteady', { writes: true });
      return reviewsUntil(heartbeat, 'hasStopped', how);
    };
    expect(
      [{ writes: false }, { writes: true, failing: true }, { writes: true }].map(stopsAfter),
    ).toEqual([2, 30, Infinity]);
  });

  test('takes twice as long to be trusted after each stop, until it has done well for long', () => {
    const heartbeat = new Heartbeat();
    const runAndCrash = () => {
      const reviews = reviewsUntil(heartbeat, 'isSteady', { writes: true });
      reviewsUntil(heartbeat, 'hasStopped', { writes: false });
      return reviews;
    };
    expect(Array.from({ length: 7 }, runAndCrash)).toEqual([1, 2, 4, 8, 16, 32, 32]);
    reviewsUntil(heartbeat, 'hasStopped', { writes: true });
    reviewsUntil(heartbeat, 'hasStopped', { writes: false });
    expect(runAndCrash()).toBe(2);
  });
});
