// A worker may be stopped at any instruction, and a snapshot built around anything: neither aborts.
import { tempFolder, tempPath } from '../support/cleanup';
import { newDaemon, newFake } from '../support/clocks';
import { closedPort } from '../support/ntp';
import { overwrite } from '../support/page';
import { ROOT, runScript, startNode } from '../support/processes';

/** Between them they make every kind of native object, and every call on it. */
const JOBS = {
  'opening clocks': ({ Clock }, { path, clockboundPath, ports }) => {
    const ntp = { servers: ports.map((port) => `127.0.0.1:${port}`) };
    for (const source of ['vmclock', 'clockbound', 'system', 'ntp']) {
      const clock = Clock.open({ source, path, clockboundPath, ntp });
      clock.now();
      clock.diagnostics();
      clock.acknowledgeDisruption();
      clock.close();
    }
  },
  // Nearly all of this one's time is spent in the addon, so that is where it is stopped.
  'making sources': ({ addon }, { clockboundPath, ports }) => {
    const core = new (addon().Clock)(false, true);
    const servers = Array(8).fill({ host: '127.0.0.1', port: ports[0] });
    for (let i = 0; i < 50; i++) {
      core.addSource({ name: 'ntp', servers });
      core.addSource({ name: 'phc' });
      core.query(core.addSource({ name: 'clockbound', path: clockboundPath }));
    }
  },
  'waits, events and ids': ({ Clock, IdGenerator }, { path }) => {
    const clock = Clock.open({ source: 'vmclock', path });
    clock.on('disruption', () => {});
    clock.waitUntilPast(clock.timestamp() + 10n ** 9n).catch(() => {});
    new IdGenerator(clock).uuidv7();
    clock.close();
  },
  'pages and fakes': ({ FakeVMClock, VMClockShmReader }, { folder, threadId }) => {
    const fake = new FakeVMClock({ path: `${folder}/page${threadId}`, clockbound: true });
    const reader = new VMClockShmReader(fake.path);
    fake.migrate();
    reader.snapshot();
    reader.close();
    fake.close();
  },
  sharing: ({ SeqCount, SeqLock, Latch, FileLatch }, { folder, threadId }) => {
    const bytes = new Uint8Array(8);
    new SeqCount().readRetry(0);
    const file = FileLatch.openWriter(`${folder}/latch${threadId}`, 8);
    for (const shared of [new SeqLock(8), new Latch(8), file]) {
      shared.write(bytes);
      shared.read(bytes);
    }
    file.close();
  },
};

/** Set it to some hundreds after changing a binding. */
const WORKERS = Number(process.env.TERMINATED_WORKERS ?? 3);

test.each(Object.keys(JOBS))('stopping workers in the middle of %s aborts nothing', async (job) => {
  const worker = `
    const { parentPort, workerData, threadId } = require('node:worker_threads');
    const api = Object.assign({}, ...['', 'addon', 'ids', 'sync', 'testing'].map((entry) => require('./dist/' + entry)));
    const job = () => (${JOBS[job]})(api, { ...workerData, threadId });
    job();
    parentPort.postMessage('ready');
    for (let i = 0; i < 10_000; i++) job();`;
  const workerData = {
    path: newFake().path,
    clockboundPath: newDaemon(3).path,
    folder: tempFolder(),
    ports: [(await closedPort()).port, (await closedPort()).port],
  };
  const count = job === 'making sources' ? 5 * WORKERS : WORKERS;
  const script = `
    let stopped = 0;
    for (let i = 0; i < ${count}; i++) {
      const worker = new Worker(${JSON.stringify(worker)}, { eval: true, workerData: ${JSON.stringify(workerData)} });
      await once(worker, 'message');
      await sleep(i % 4);
      stopped += await worker.terminate();
    }
    return stopped;`;
  expect(await runScript(script)).toBe(count);
});

test('building a start-up snapshot fails with the fix, and the fix works', async () => {
  const load = `require('node:module').createRequire(${JSON.stringify(`${ROOT}/`)})('./dist')`;
  const blob = ['--no-warnings', '--snapshot-blob', tempPath('blob')];
  const build = (source) =>
    startNode([...blob, '--build-snapshot', overwrite(tempPath('main.js'), source)]).done;

  const refused = await build(load);
  expect(refused).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/snapshot.*Load vmclock in/),
  });

  await build(`require('node:v8').startupSnapshot.setDeserializeMainFunction(() =>
    console.log(${load}.Clock.open().now().status));`);
  const { stdout } = await startNode(blob, { VMCLOCK_PATH: newFake().path }).done;
  expect(stdout).toBe('synchronized\n');
});
