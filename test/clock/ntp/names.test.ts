// Servers that are named, with a stand-in that answers the lookups.
import { SEC } from '../../support/clocks';
import { newServer } from '../../support/ntp';
import { resultOf, runScript, startScript } from '../../support/processes';
import { OPEN, resolving } from './resolving';

test('a lookup that hangs blocks neither open, a read, close nor exit', async () => {
  const script = `${OPEN}
      await sleep(100);
      const seen = [clock.now().status, servers()[0].problem];
      clock.close();
      Clock.open();
      return seen;`;
  expect(await runScript(script, resolving('hang', 'localhost').env)).toEqual([
    'unknown',
    expect.stringMatching(/still being looked up/),
  ]);
});

test('a failed lookup is tried again, and a name is followed elsewhere', async () => {
  const first = await newServer();
  await newServer({}, '127.0.0.2', first.port);
  const { env, change } = resolving('nothing', `localhost:${first.port}`);
  const running = startScript(
    `${OPEN}
       await until(() => /could not be looked up/.test(servers()[0].problem));
       console.log('failed');
       await clock.waitForSync();
       console.log('bounded');
       await until(() => servers()[0].address === '127.0.0.2' && servers()[0].reachable);
       await until(() => clock.now().status === 'synchronized');
       return servers()[0].contradictions;`,
    env,
  );
  await running.prints('failed');
  change('127.0.0.1');
  await running.prints('bounded');
  change('127.0.0.2');
  await first.close();
  expect(await resultOf(running)).toBe(0);
});

test('one server under two names has one vote', async () => {
  const [liar, honest] = [await newServer({ offsetNs: 30n * SEC }), await newServer()];
  const { env } = resolving('127.0.0.1', `${liar.name},localhost:${liar.port},${honest.name}`);
  const script = `${OPEN}
      await until(() => /another name/.test(servers()[1].problem));
      return clock.waitForSync({ timeoutMs: 500 }).catch(({ code }) => code);`;
  expect(await runScript(script, env)).toBe('ETIMEDOUT');
});

test.each(['localhost:PORT,127.0.0.1:PORT', '[::1]:PORT,127.0.0.1:PORT'])(
  '%s are one server, whose one vote is enough',
  async (list) => {
    const { port } = await newServer();
    await newServer({}, '::1', port).catch(() => undefined);
    const { env } = resolving('::1\n127.0.0.1', list.replaceAll('PORT', port));
    const script = `${OPEN}
    await clock.waitForSync();
    return servers().map(({ agrees, problem }) => agrees || problem).sort();`;
    expect(await runScript(script, env)).toEqual([expect.stringMatching(/another name/), true]);
  },
);

test.each(['::1', '127.0.0.2'])(
  'four dead addresses like %s do not hide a good one',
  async (host) => {
    const start = () =>
      newServer({ silent: true }, host).then(
        (server) => ({ ...server, host }),
        async () => ({ ...(await newServer({ silent: true })), host: '127.0.0.1' }),
      );
    const dead = await Promise.all([start(), start(), start(), start()]);
    const good = { ...(await newServer()), host: '127.0.0.1' };
    const answer = [...dead, good].map(({ host, port }) => `${host} ${port}`).join('\n');
    const script = `${OPEN} await clock.waitForSync(); return servers()[0].address;`;
    expect(await runScript(script, resolving(answer, 'localhost').env)).toBe('127.0.0.1');
    // Each costs one wait of 0.4 s.
    for (const server of dead) expect((await server.requests()).length).toBeLessThanOrEqual(2);
  },
);

test('a server that answers under only one of its two names gives a bound', async () => {
  const { port } = await newServer();
  const { env } = resolving('::1\n127.0.0.1', `[::1]:${port},localhost:${port}`);
  const script = `${OPEN} return (await clock.waitForSync()).status;`;
  expect(await runScript(script, env)).toMatch(/^(synchronized|free-running)$/);
});

test('a name that has moved to another named server gives up its vote', async () => {
  const retired = await newServer();
  const other = await newServer({}, '127.0.0.2', retired.port);
  const { env, change } = resolving('127.0.0.1', `localhost:${retired.port},${other.name}`);
  const running = startScript(
    `${OPEN}
     await clock.waitForSync();
     console.log('bounded');
     const statuses = new Set();
     const watch = (check) => until(() => (statuses.add(clock.now().status), check()));
     await watch(() => /another name/.test(servers()[0].problem));
     await watch(() => clock.now().status === 'synchronized');
     return statuses.has('unknown');`,
    env,
  );
  await running.prints('bounded');
  change('127.0.0.2');
  await retired.close();
  expect(await resultOf(running)).toBe(false);
});
