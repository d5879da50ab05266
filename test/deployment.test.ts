// The gates on the deployment page, as they are printed there.
import * as fs from 'node:fs';
import { join } from 'node:path';
import { newDaemon } from './support/clocks';
import { noTime, startCommand } from './support/kernel';
import { newServer } from './support/ntp';
import { ROOT } from './support/processes';

const page = fs.readFileSync(join(ROOT, 'docs/deployment.md'), 'utf8');

describe.each([
  ['systemd', /^ExecStartPre=.*vmclock (.*)/m],
  ['Kubernetes', /command: \[.*vmclock, (.*)\]/],
])('the %s gate', (_, line) => {
  const gate = (env) =>
    startCommand(page.match(line)[1].split(/,? /), { ...noTime(), ...env }).done;

  test('opens beside ClockBound', async () => {
    expect((await gate({ VMCLOCK_CLOCKBOUND_PATH: newDaemon(2).path })).code).toBe(0);
  });

  test('opens on a healthy server that is itself 2 ms from true time', async () => {
    const { name } = await newServer({ rootDispersionSec: 0.002 });
    expect((await gate({ VMCLOCK_NTP: name })).code).toBe(0);
  });

  test("stays shut on the kernel's estimate", async () => {
    expect(await gate({})).toMatchObject({ code: 1, stderr: expect.stringContaining('ENOTSUP') });
  });
});
