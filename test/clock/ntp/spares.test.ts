// With `prefer`, the other servers are a lower source.
import { addon } from '../../../lib/addon';
import { closing } from '../../support/cleanup';
import { errorOf, SEC } from '../../support/clocks';
import { noTime, startCommand } from '../../support/kernel';
import { closedPort, newServer, ntpClock, serversOf, truthfullyBecomes } from '../../support/ntp';
import { eventually, resultOf } from '../../support/processes';

const preferred = ({ name }) => ({ name: `${name} prefer` });

test('a spare neither widens the bound nor gets a packet until the preferred server stops', async () => {
  const [near, spare] = [await newServer(), await newServer({ rootDispersionSec: 2 })];
  const clock = ntpClock([spare, preferred(near)]);
  expect(errorOf(await truthfullyBecomes(clock, 'synchronized'))).toBeLessThan(SEC);
  expect(await spare.requests()).toEqual([]);

  await near.behave({ silent: true });
  await eventually(() => {
    const now = clock.now();
    if (now.status !== 'unknown') expect(errorOf(now)).toBeGreaterThanOrEqual(2n * SEC);
  });
  expect(clock.now().status).not.toBe('unknown');
  expect(serversOf(clock).map(({ server }) => server)).toEqual([near.name, spare.name]);
});

test('a pause that the spare has seen does not bring back the silent preferred server', async () => {
  const [near, spare] = [await newServer(), await newServer({ rootDispersionSec: 2 })];
  const clock = ntpClock([preferred(near), spare]);
  await truthfullyBecomes(clock, 'synchronized');
  await near.behave({ silent: true });
  await eventually(() => expect(errorOf(clock.now())).toBeGreaterThanOrEqual(2n * SEC));

  // The one reply that shows the pause is a contradiction, and no second reply brings a new bound.
  await spare.behave({ silent: true, next: [{ silent: false, offsetNs: 30n * SEC }] });
  await eventually(() => expect(serversOf(clock)[1].contradictions).toBe(1));
  expect(clock.now().status).toBe('unknown');
});

test("a spare's first reply shows a pause, although it is too little for a bound", async () => {
  const near = await newServer();
  const spare = await newServer({ silent: true, next: [{ silent: false, offsetNs: 30n * SEC }] });
  const clock = ntpClock([preferred(near), spare]);
  await truthfullyBecomes(clock, 'synchronized');
  await near.behave({ silent: true });
  await eventually(() => expect(clock.now().status).toBe('unknown'));

  await near.behave({ offsetNs: 30n * SEC });
  await truthfullyBecomes(clock, 'synchronized', 30n * SEC);
});

test('so does a reply of the preferred server, while the spare in use is silent', async () => {
  const [near, spare] = [await newServer({ silent: true }), await newServer()];
  const clock = ntpClock([preferred(near), spare]);
  await truthfullyBecomes(clock, 'synchronized');
  await spare.behave({ silent: true });
  await truthfullyBecomes(clock, 'free-running');
  await near.behave({ silent: true, next: [{ silent: false, offsetNs: 30n * SEC }] });
  await eventually(() => expect(clock.now().status).toBe('unknown'));
});

// The policy tells a frozen process from a silent server by this count.
test("a source's count of renewals goes up only while a quorum answers", async () => {
  const [first, second] = [await newServer(), await newServer()];
  const core = closing(new (addon().Clock)(false, false));
  const id = core.addSource({
    name: 'ntp',
    servers: [first, second].map(({ port }) => ({ host: '127.0.0.1', port })),
    pollNs: 1e8,
    wanderPpb: 1e6,
    quorum: 0,
    trustOwnClock: false,
    local: false,
  });
  await eventually(() => expect(core.query(id).seqCount).toBeGreaterThan(3));

  await second.behave({ silent: true });
  await eventually(() => expect(core.references(id)[1].reachable).toBe(false));
  const { seqCount } = core.query(id);
  const { ageNs } = core.references(id)[1];
  await eventually(() => expect(core.references(id)[1].ageNs).toBeGreaterThan(ageNs + 5e8));
  expect(core.query(id)).toMatchObject({ seqCount, stoppedMeasuring: true });
});

test('spares that cannot be reached take nothing from the preferred server', async () => {
  const dead = [await closedPort(), await closedPort(), await closedPort()];
  await truthfullyBecomes(ntpClock([preferred(await newServer()), ...dead]), 'synchronized');
});

test('a stated quorum is never lowered to make spares', async () => {
  const servers = [preferred(await newServer()), await newServer(), await newServer()];
  const clock = ntpClock(servers, { ntp: { quorum: 2 } });
  await truthfullyBecomes(clock, 'synchronized');
  expect(serversOf(clock)).toHaveLength(3);
});

test('a command that prints once waits for the spare', async () => {
  const list = `${preferred(await closedPort()).name}, ${(await newServer()).name}`;
  const now = await resultOf(startCommand(['now', '--json', '--ntp', list], noTime()));
  expect(now).toMatchObject({ source: 'ntp', errorNs: expect.stringMatching(/^\d+$/) });
});
