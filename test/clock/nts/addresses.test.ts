// Which of a name's addresses give keys and have a vote, with a stand-in that answers the lookups.
import { networkInterfaces } from 'node:os';
import { newCertificate } from '../../support/certificates';
import { SEC } from '../../support/clocks';
import { resultOf, runScript, startScript } from '../../support/processes';
import { OPEN, resolving } from '../ntp/resolving';
import { caFileOf, issuer, newNtsServer } from './rig';

const AGREEING = 'servers().flatMap(({ address, agrees }) => (agrees ? address : [])).sort()';
const HAS_IPV6 = networkInterfaces().lo?.some(({ address }) => address === '::1');
const addressesOf = (...numbers) => numbers.map((number) => `127.0.0.${number}`);

/** Servers for pool.test on one port, from 127.0.0.2 up. */
async function newServers(...hows) {
  const tls = newCertificate(issuer, ['pool.test']);
  const servers = [];
  for (const [i, how] of hows.entries())
    servers.push(await newNtsServer({ tls, ...how }, `127.0.0.${i + 2}`, servers[0]?.port));
  return servers;
}

function naming(directive, [{ port }], addresses) {
  const list = `${directive} pool.test iburst nts ntsport ${port}`;
  const { env, change } = resolving(addresses.join('\n'), list);
  return { env: { ...env, VMCLOCK_NTP_CA_FILE: caFileOf() }, change };
}

test('each member of a pool has its own keys and vote', async () => {
  const members = await newServers({ offsetNs: 3n * SEC }, {}, {});
  const agreeing = await runScript(
    `${OPEN}
     await until(() => clock.now().status === 'synchronized' && servers().every((s) => s.reachable));
     return servers().map(({ address, agrees }) => [address, agrees]);`,
    naming('pool', members, addressesOf(2, 3, 4)).env,
  );
  expect(agreeing).toEqual([
    ['127.0.0.2', false],
    ['127.0.0.3', true],
    ['127.0.0.4', true],
  ]);
  for (const server of members) expect((await server.seen()).handshakes).toBe(1);
});

test.each([
  ['is closed', (server) => server.close()],
  ['has no time', (server) => server.behave({ leap: 3 })],
  ['refuses this host', (server) => server.behave({ kiss: 'DENY' })],
])('a member that %s is replaced by an address that no other has', async (_, fail) => {
  const members = await newServers({}, {}, {}, {}, {});
  const { env, change } = naming('pool', members, addressesOf(2, 3, 4, 5));
  const running = startScript(
    `${OPEN}
     await until(() => ${AGREEING}.length === 4);
     console.log('four');
     const statuses = new Set();
     await until(() => statuses.add(clock.now().status) && ${AGREEING}.includes('127.0.0.6'));
     return [${AGREEING}, statuses.has('unknown')];`,
    env,
  );
  await running.prints('four');
  change(addressesOf(2, 3, 4, 5, 6).join('\n'));
  await fail(members[1]);
  expect(await resultOf(running)).toEqual([addressesOf(2, 4, 5, 6), false]);
  for (const server of members.slice(2)) expect((await server.seen()).handshakes).toBe(1);
});

test('the first member to get keys after an outage is not believed alone', async () => {
  const { env, change } = naming('pool', await newServers({ offsetNs: 3n * SEC }, {}, {}), [
    'none',
  ]);
  const running = startScript(
    `${OPEN}
     await until(() => servers().every(({ problem }) => /looked up/.test(problem)));
     console.log('failed');
     await clock.waitForSync();
     return ${AGREEING};`,
    env,
  );
  await running.prints('failed');
  change(addressesOf(2, 3, 4).join('\n'));
  expect(await resultOf(running)).toEqual(addressesOf(3, 4));
});

test('a pool gives a bound where two of three addresses are closed', async () => {
  const members = await newServers({}, {}, {});
  for (const server of members.slice(0, 2)) await server.close();
  const script = `${OPEN} await clock.waitForSync(); return ${AGREEING};`;
  const { env } = naming('pool', members, addressesOf(2, 3, 4));
  expect(await runScript(script, env)).toEqual(addressesOf(4));
});

test("a name's next address is tried when the first has no time", async () => {
  const servers = await newServers({ leap: 3 }, {});
  const script = `${OPEN} await clock.waitForSync(); return ${AGREEING};`;
  const { env } = naming('server', servers, addressesOf(2, 3));
  expect(await runScript(script, env)).toEqual(addressesOf(3));
});

test('servers that have no time are not asked for keys over and over', async () => {
  const servers = await newServers({ leap: 3 }, { leap: 3 });
  const script = `${OPEN} await until(() => servers()[0].ignored > 5); return servers()[0].problem;`;
  const { env } = naming('server', servers, addressesOf(2, 3));
  expect(await runScript(script, env)).toMatch(/unsynchronized/);
  for (const server of servers) expect((await server.seen()).handshakes).toBe(1);
});

test('two names that lead to one server have one vote', async () => {
  const server = await newNtsServer({ tls: newCertificate(issuer, ['a.test', 'b.test']) });
  const { env } = resolving('127.0.0.1', `nts://a.test:${server.port},nts://b.test:${server.port}`);
  const problems = await runScript(
    `${OPEN}
     await until(() => clock.now().status === 'synchronized');
     return servers().flatMap(({ problem }) => problem ?? []);`,
    { ...env, VMCLOCK_NTP_CA_FILE: caFileOf() },
  );
  expect(problems).toEqual([expect.stringMatching(/another name/)]);
});

test('names that share several servers take one each, so a wrong one is outvoted', async () => {
  const names = ['a.test', 'b.test', 'c.test'];
  const tls = newCertificate(issuer, names);
  const [{ port }] = await newServers({ tls, offsetNs: 3n * SEC }, { tls }, { tls });
  const list = names.map((name) => `nts://${name}:${port}`).join();
  const { env } = resolving(addressesOf(2, 3, 4).join('\n'), list);
  const script = `${OPEN} await clock.waitForSync(); return ${AGREEING};`;
  expect(await runScript(script, { ...env, VMCLOCK_NTP_CA_FILE: caFileOf() })).toEqual(
    addressesOf(3, 4),
  );
});

(HAS_IPV6 ? test : test.skip)('a pool whose IPv4 servers are all gone moves to IPv6', async () => {
  const members = await newServers({}, {});
  await newNtsServer({ tls: newCertificate(issuer, ['pool.test']) }, '::1', members[0].port);
  const running = startScript(
    `${OPEN}
     await until(() => ${AGREEING}.length === 2);
     console.log('two');
     await until(() => clock.now().status === 'synchronized' && ${AGREEING}.includes('::1'));
     return ${AGREEING};`,
    naming('pool', members, [...addressesOf(2, 3), '::1']).env,
  );
  await running.prints('two');
  for (const server of members) await server.close();
  expect(await resultOf(running)).toEqual(['::1']);
});

test('a server that has refused this host is not asked for keys again', async () => {
  const [refusing, other] = await newServers({ kiss: 'DENY' }, {});
  const running = startScript(
    `${OPEN}
     await clock.waitForSync();
     console.log('bounded');
     await until(() => servers()[0].stratum === 5);`,
    naming('server', [refusing], addressesOf(2, 3)).env,
  );
  await running.prints('bounded');
  await other.behave({ forgetsKeys: true, stratum: 5 });
  await resultOf(running);
  expect((await refusing.seen()).handshakes).toBe(1);
});

test('two names still have one vote after their server has moved', async () => {
  const tls = newCertificate(issuer, ['a.test', 'b.test']);
  const [retired] = await newServers({ tls }, { tls });
  const list = `nts://a.test:${retired.port},nts://b.test:${retired.port}`;
  const { env, change } = resolving('127.0.0.2', list);
  const running = startScript(
    `${OPEN}
     await clock.waitForSync();
     console.log('bounded');
     await until(() => ${AGREEING}.includes('127.0.0.3'));
     await until(() => servers().every(({ address }) => address !== '127.0.0.2'));
     return servers().flatMap(({ problem }) => problem ?? []);`,
    { ...env, VMCLOCK_NTP_CA_FILE: caFileOf() },
  );
  await running.prints('bounded');
  change('127.0.0.3');
  await retired.close();
  expect(await resultOf(running)).toContainEqual(expect.stringMatching(/another name/));
});

test('a server that forgets its keys while DNS is down gives new ones', async () => {
  const [server] = await newServers({});
  const { env, change } = naming('server', [server], addressesOf(2));
  const running = startScript(
    `${OPEN}
     await clock.waitForSync();
     console.log('bounded');
     await until(() => servers()[0].stratum === 5);`,
    env,
  );
  await running.prints('bounded');
  change('none');
  await server.behave({ forgetsKeys: true, stratum: 5 });
  await resultOf(running);
  expect((await server.seen()).handshakes).toBe(2);
});
