// A child process whose name lookups are answered by a stand-in.
import * as fs from 'node:fs';
import { tempPath } from '../../support/cleanup';
import { newFake } from '../../support/clocks';
import { preload } from '../../support/processes';

export function resolving(answer, servers) {
  const file = tempPath('answer');
  const change = (text) => (
    fs.writeFileSync(`${file}.new`, text),
    fs.renameSync(`${file}.new`, file)
  );
  change(answer);
  const page = newFake({ profile: 'qemu' }).path;
  return {
    change,
    env: {
      ...preload('resolver'),
      RESOLVER_ANSWER: file,
      VMCLOCK_NTP: servers,
      VMCLOCK_PATH: page,
    },
  };
}

export const OPEN = `
    const clock = Clock.open({ source: 'ntp', ntp: { pollMs: 100, maxDriftPpm: 1000 } });
    const servers = () => clock.diagnostics().sources[0].servers;
    const until = async (check) => { while (!check()) await sleep(5); };`;
