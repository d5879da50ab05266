// The gates that the deployment page gives, word for word.
import * as fs from 'node:fs';
import { join } from 'node:path';
import { tempFolder } from './support/cleanup';
import { newDaemon } from './support/clocks';
import { noTime, startCommand } from './support/kernel';
import { newServer } from './support/ntp';
import { ROOT } from './support/processes';

describe.each([
  ['systemd', 'docs/deployment.md', /^ExecStartPre=.*vmclock (.*)/m],
  ['Kubernetes', 'deploy/pod.yaml', /command: \[.*vmclock, (.*)\]/],
])('the %s gate', (_, file, line) => {
  const [, words] = line.exec(fs.readFileSync(join(ROOT, file), 'utf8'));
  const startGate = (env) => startCommand(words.split(/,? /), { ...noTime(), ...env });

  test('opens on a healthy server that is itself 2 ms from true time', async () => {
    const { name } = await newServer({ rootDispersionSec: 0.002 });
    expect((await startGate({ VMCLOCK_NTP: name }).done).code).toBe(0);
  });

  test("stays shut on the kernel's estimate, until a daemon starts", async () => {
    const folder = tempFolder();
    const gate = startGate({ CLOCKBOUND_FOLDER: folder });
    await gate.prints('waiting: ENOTSUP');
    newDaemon(2, join(folder, 'shm0'));
    const stdout = expect.stringMatching(/ clockbound\n$/);
    expect(await gate.done).toMatchObject({ code: 0, stdout });
  });
});
