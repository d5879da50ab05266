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

(HAS_IPV6 ? test : test.skip)('a pool moves to IPv6 where IPv4 gives only keys', async () => {
  const members = await newServers({ silent: true }, { silent: true }, { silent: true });
  const { env, change } = naming('pool', members, addressesOf(2, 3, 4));
  await newNtsServer({ tls: newCertificate(issuer, ['pool.test']) }, '::1', members[0].port);
  const running = startScript(
    `${OPEN}
     await until(() => servers().filter(({ address }) => address).length === 3);
     console.log('three');
     await until(() => ${AGREEING}.length > 0);
     return ${AGREEING};`,
    env,
  );
  await running.prints('three');
  change([...addressesOf(2, 3, 4), '::1'].join('\n'));
  expect(await resultOf(running)).toEqual(['::1']);
});

test('names that share several servers keep their votes while those are down', async () => {
  const names = ['a.test', 'b.test', 'c.test'];
  const tls = newCertificate(issuer, names);
  const [{ port }] = await newServers({ tls, offsetNs: 3n * SEC });
  const list = names.map((name) => `nts://${name}:${port}`).join();
  const { env } = resolving(addressesOf(2, 3, 4).join('\n'), list);
  const running = startScript(
    `${OPEN}
     await until(() => servers().every((s) => s.reachable || /closed|another name/.test(s.problem)));
     console.log('settled');
     await clock.waitForSync();
     return ${AGREEING};`,
    { ...env, VMCLOCK_NTP_CA_FILE: caFileOf() },
  );
  await running.prints('settled');
  for (const host of addressesOf(3, 4)) await newNtsServer({ tls }, host, port);
  expect(await resultOf(running)).toEqual(addressesOf(3, 4));
});

test('a server that is down has one vote, however many names lead to it', async () => {
  const names = ['a.test', 'b.test', 'c.test', 'd.test'];
  const tls = newCertificate(issuer, names);
  const [{ port }] = await newServers({ tls }, { tls });
  const list = names.map((name) => `nts://${name}:${port}`).join();
  const { env } = resolving(addressesOf(2, 3, 4).join('\n'), list);
  const problems = await runScript(
    `${OPEN}
     const problems = () => servers().flatMap(({ problem }) => problem ?? []).sort();
     await until(() => ${AGREEING}.length === 2 && !/under way/.test(problems()));
     return problems();`,
    { ...env, VMCLOCK_NTP_CA_FILE: caFileOf() },
  );
  expect(problems.map((text) => /is closed|another name/.exec(text)?.[0]).sort()).toEqual([
    'another name',
    'is closed',
  ]);
});

test("a pool does not take the names' votes for servers that are down", async () => {
  const [gone] = await newServers({});
  await gone.close();
  const list = ['pool pool.test', 'server a.test', 'server b.test', 'server c.test']
    .map((line) => `${line} nts ntsport ${gone.port}`)
    .join('\n');
  const { env, change } = resolving('none', list);
  const running = startScript(
    `${OPEN}
     await until(() => servers().every(({ problem }) => /looked up/.test(problem)));
     console.log('failed');
     await until(() => servers().every(({ problem }) => !/looked up/.test(problem)));
     return servers().flatMap(({ server, problem }) => (/pool/.test(server) ? [] : problem));`,
    { ...env, VMCLOCK_NTP_CA_FILE: caFileOf() },
  );
  await running.prints('failed');
  change(addressesOf(2, 3, 4).join('\n'));
  expect(await resultOf(running)).toEqual(Array(3).fill(expect.stringMatching(/is closed/)));
});

test('names that wait for one key server get their votes back when it answers', async () => {
  const names = ['a.test', 'b.test', 'c.test'];
  const [gone] = await newServers({});
  await gone.close();
  const list = names.map((name) => `nts://${name}:${gone.port}`).join();
  const running = startScript(
    `${OPEN}
     await until(() => servers().every(({ problem }) => /closed|another name/.test(problem)));
     console.log('failed');
     await clock.waitForSync();
     return ${AGREEING}.length;`,
    { ...resolving('127.0.0.2', list).env, VMCLOCK_NTP_CA_FILE: caFileOf() },
  );
  await running.prints('failed');
  const byName = Object.fromEntries(names.map((name) => [name, {}]));
  await newNtsServer({ tls: newCertificate(issuer, names), byName }, '127.0.0.2', gone.port);
  expect(await resultOf(running)).toBeGreaterThan(1);
});

test('a second name for a server gets a vote once it leads to another too', async () => {
  const tls = newCertificate(issuer, ['a.test', 'b.test']);
  const [first] = await newServers({ tls }, { tls });
  const list = `nts://a.test:${first.port},nts://b.test:${first.port}`;
  const { env, change } = resolving('127.0.0.2', list);
  const running = startScript(
    `${OPEN}
     await clock.waitForSync();
     console.log('bounded');
     await until(() => ${AGREEING}.length === 2);
     return ${AGREEING};`,
    { ...env, VMCLOCK_NTP_CA_FILE: caFileOf() },
  );
  await running.prints('bounded');
  change(addressesOf(2, 3).join('\n'));
  expect(await resultOf(running)).toEqual(addressesOf(2, 3));
  expect((await first.seen()).handshakes).toBe(2);
});

test('a server that has refused one member of a pool is left alone by the others', async () => {
  const [refusing, dying] = await newServers({ kiss: 'DENY' }, {}, {}, {}, {}, {});
  const { env, change } = naming('pool', [refusing], addressesOf(2, 3, 4, 5, 6));
  const running = startScript(
    `${OPEN}
     await until(() => ${AGREEING}.length === 4);
     console.log('four');
     await until(() => ${AGREEING}.includes('127.0.0.7'));`,
    env,
  );
  await running.prints('four');
  change(addressesOf(2, 7).join('\n'));
  await dying.close();
  await resultOf(running);
  expect((await refusing.seen()).handshakes).toBe(1);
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

test('a failing name does not move to the server that has refused another name', async () => {
  const tls = newCertificate(issuer, ['a.test', 'b.test']);
  const [refusing] = await newServers({ tls, kiss: 'DENY' }, { tls, leap: 3 });
  const list = `nts://a.test:${refusing.port},nts://b.test:${refusing.port}`;
  const addresses = await runScript(
    `${OPEN}
     await until(() => servers().some((s) => s.ignored > 5 || /another name/.test(s.problem)));
     return servers().map(({ address }) => address).sort();`,
    { ...resolving(addressesOf(2, 3).join('\n'), list).env, VMCLOCK_NTP_CA_FILE: caFileOf() },
  );
  expect(addresses).toEqual(addressesOf(2, 3));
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

test.each([
  ['a server', []],
  ['a server that names its NTP host', [[6, 'ntp.test']]],
])('%s gives new keys while DNS is down', async (_, records) => {
  const [server] = await newServers({ records });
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
  await server.behave({ records, forgetsKeys: true, stratum: 5 });
  await resultOf(running);
  expect((await server.seen()).handshakes).toBe(2);
});

test("a name's next address is tried while DNS is down", async () => {
  const servers = await newServers({}, {});
  const { env, change } = naming('server', servers, addressesOf(2, 3));
  const running = startScript(
    `${OPEN}
     await clock.waitForSync();
     console.log('bounded');
     await until(() => ${AGREEING}.includes('127.0.0.3'));`,
    env,
  );
  await running.prints('bounded');
  change('none');
  await servers[0].close();
  await resultOf(running);
});
