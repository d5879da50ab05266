// Keys and cookies stay in memory.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { tempFolder } from '../../support/cleanup';
import { COMMAND, eventually, startNode, startScript } from '../../support/processes';
import { newNtsServer, untilSeen, variablesFor } from './rig';

/** How the start of a secret would look, whether raw, encoded, or printed as an array or a Buffer. */
function formsOf(secretHex) {
  const start = Buffer.from(secretHex, 'hex').subarray(0, 9);
  const hex = start.toString('hex');
  const texts = [hex, hex.toUpperCase(), start.toString('base64'), start.toString('base64url')];
  return [start, start.toString(), ...texts, hex.match(/../g).join(' '), start.join()];
}

test('no key or cookie reaches a log, a report, the metrics or a file', async () => {
  // The second server's exchange fails after its cookies, so its reason is shown too.
  const servers = [await newNtsServer(), await newNtsServer({ without: [1] })];
  const name = servers.map((server) => server.name).join();
  const env = { ...variablesFor({ name }), VMCLOCK_NTP_QUORUM: '1' };
  const dir = tempFolder();
  const flags = ['--dir', dir, '--layouts', 'v3,v2,v1', '--listen', '127.0.0.1:0'];
  const serve = startNode([COMMAND, 'serve', ...flags], env, dir);
  await serve.prints('synchronized');
  await servers[0].behave({ forgetsKeys: true });
  await untilSeen(servers[0], (seen) => seen.handshakes > 1 && seen.requests.at(-1).authentic);

  const [url] = await eventually(() => [...serve.output.stdout.match(/http:\S+/)]);
  const outputs = { metrics: await (await fetch(url)).text() };
  for (const file of readdirSync(dir)) outputs[file] = readFileSync(join(dir, file));
  const status = (flag) => startNode([COMMAND, 'status', '--source', 'ntp', flag], env);
  const diagnostics = startScript(
    `const clock = Clock.open({ source: 'ntp' });
     await clock.waitForSync();
     const how = { depth: null, showHidden: true, breakLength: Infinity };
     console.log(require('node:util').inspect([clock, clock.diagnostics()], how));`,
    env,
  );
  serve.child.kill();
  const runs = { serve, diagnostics, verbose: status('--verbose'), json: status('--json') };
  for (const [place, { done }] of Object.entries(runs)) {
    const { stdout, stderr } = await done;
    expect(stdout).toMatch(/synchronized|authenticated/);
    outputs[place] = stdout + stderr;
  }
  expect(Object.keys(outputs)).toEqual(expect.arrayContaining(['shm', 'shm0', 'shm1']));

  const seen = await Promise.all(servers.map((server) => server.seen()));
  const forms = seen.flatMap(({ secrets }) => secrets).flatMap(formsOf);
  const leaks = (output) => forms.some((form) => output.includes(form));
  expect(Object.keys(outputs).filter((place) => leaks(Buffer.from(outputs[place])))).toEqual([]);
});
