// The examples on PostgreSQL need a server, so `npm run test:postgres` has those.
import { newFake } from './support/clocks';
import { startNode } from './support/processes';

function start(name, fake) {
  return startNode([`examples/${name}.mjs`], { VMCLOCK_PATH: fake.path, PORT: '0' });
}

async function serve(name, fake) {
  const { prints, output } = start(name, fake);
  await prints('\n');
  const base = output.stdout.trim();
  return (path) => fetch(base + path);
}

test('the readiness endpoint drains on notice of maintenance', async () => {
  const fake = newFake();
  const get = await serve('readiness', fake);
  const statuses = [];
  for (const change of [
    () => fake.setMaintenance('soon'),
    () => fake.setMaintenance('imminent'),
    () => fake.migrate(),
    () => fake.setStatus('unknown'),
  ]) {
    change();
    statuses.push((await get('/ready')).status);
  }
  expect(statuses).toEqual([200, 503, 200, 503]);
});

test('ids stay in order through a restore', async () => {
  const fake = newFake({ profile: 'firecracker' });
  const { child, prints, done } = start('reseed', fake);
  child.stdin.write('\n');
  await prints('\n');
  fake.restoreSnapshot();
  child.stdin.end('\n');
  const { stdout, stderr } = await done;
  const [first, second] = stdout.match(/^[\da-f-]{14}7[\da-f-]{21}$/gm);
  expect([first < second, stderr]).toEqual([true, '']);
});

test('the workers hold the lease one after another', async () => {
  const { code, stdout } = await start('shared-lease', newFake()).done;
  const terms = [...stdout.matchAll(/from (\d+) to (\d+)/g)].sort((a, b) => (a[1] < b[1] ? -1 : 1));
  const times = terms.flatMap(([, from, to]) => [BigInt(from), BigInt(to)]);
  expect([code, times.length]).toEqual([0, 6]);
  expect(times.slice(1).filter((time, i) => time <= times[i])).toEqual([]);
});
