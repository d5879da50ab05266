// A pool name, with a stand-in that answers the lookups.
import { SEC } from '../../support/clocks';
import { newServer } from '../../support/ntp';
import { trueNs } from '../../support/ntp-server';
import { resultOf, runScript, startScript } from '../../support/processes';
import { OPEN, resolving } from './resolving';

const POOL = 'pool://localhost';
const newServers = (...hows) => Promise.all(hows.map((how) => newServer(how)));
const answerOf = (servers) => servers.map(({ port }) => `127.0.0.1 ${port}`).join('\n');
const AGREEING = 'servers().filter(({ agrees }) => agrees).length';

test.each([POOL, 'pool localhost iburst'])(
  '%s outvotes a first address that is wrong',
  async (list) => {
    const members = await newServers({ offsetNs: 30n * SEC }, {}, {}, {}, {});
    const script = `${OPEN}
    const { latest } = await clock.waitForSync();
    await until(() => ${AGREEING} === 3);
    return [String(latest), servers().map(({ server, agrees }) => [server, agrees])];`;
    const [latest, reports] = await runScript(script, resolving(answerOf(members), list).env);
    expect(BigInt(latest)).toBeLessThan(trueNs() + 10n * SEC);
    expect(reports).toEqual([1, 2, 3, 4].map((number) => [`${POOL}#${number}`, number > 1]));
    expect(await members[4].requests()).toEqual([]);
  },
);

test('a dead member is replaced, with no gap', async () => {
  // The replacement is known by its stratum. The member is unreachable too briefly to be seen so.
  const [dying, ...others] = await newServers({}, {}, {}, {}, { stratum: 5 });
  const { env, change } = resolving(answerOf([dying, ...others.slice(0, 3)]), POOL);
  const running = startScript(
    `${OPEN}
     await until(() => ${AGREEING} === 4);
     console.log('four');
     const statuses = new Set();
     const watch = (check) => until(() => (statuses.add(clock.now().status), check()));
     await watch(() => servers()[0].stratum === 5);
     await watch(() => servers()[0].reachable && ${AGREEING} === 4);
     return statuses.has('unknown');`,
    env,
  );
  await running.prints('four');
  change(answerOf(others));
  await dying.close();
  expect(await resultOf(running)).toBe(false);
  expect((await others[3].requests()).length).toBeGreaterThan(1);
});

test('a server that has refused one member is left alone by the others', async () => {
  const members = await newServers({ kiss: 'DENY' }, {}, {}, {}, {}, { stratum: 5 });
  const [refusing, dying] = members;
  const running = startScript(
    `${OPEN}
     await until(() => ${AGREEING} === 4);
     console.log('four');
     await until(() => servers().some(({ stratum }) => stratum === 5));`,
    resolving(answerOf(members), POOL).env,
  );
  await running.prints('four');
  await dying.close();
  await resultOf(running);
  expect(await refusing.requests()).toHaveLength(1);
});

test.each([
  ['two of four addresses are dead', [{ closed: true }, { closed: true }, {}, {}], 2],
  ['there is only one address', [{}], 1],
])('a pool gives a bound where %s', async (_, hows, agreeing) => {
  const script = `${OPEN} await clock.waitForSync(); return [servers().length, ${AGREEING}];`;
  const { env } = resolving(answerOf(await newServers(...hows)), POOL);
  expect(await runScript(script, env)).toEqual([hows.length, agreeing]);
});

test('a pool that cannot be looked up has one vote, as a dead server has', async () => {
  const named = (await newServers({}, {})).map(({ name }) => name);
  const script = `${OPEN} await clock.waitForSync(); return servers().map(({ agrees }) => agrees);`;
  const { env } = resolving('nothing', [...named, POOL].join());
  expect(await runScript(script, env)).toEqual([true, true, false]);
});

test('a member with addresses of both families has one vote', async () => {
  const [liar, honest] = await newServers({ offsetNs: 30n * SEC }, {});
  await newServer({ offsetNs: 30n * SEC }, '::1', liar.port).catch(() => undefined);
  const { env } = resolving('::1\n127.0.0.1', `${POOL}:${liar.port},${honest.name}`);
  const script = `${OPEN} return clock.waitForSync({ timeoutMs: 700 }).catch(({ code }) => code);`;
  expect(await runScript(script, env)).toBe('ETIMEDOUT');
});
