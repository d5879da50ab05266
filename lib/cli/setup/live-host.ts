// What setup needs to know of the running system. None of it is asked for under --root.
import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { UNIT } from './files';
import { obstaclesOf, type Program, runningProgram } from './program';
import { attempt } from './root';

export interface LiveHost {
  hasSystemd: boolean;
  program: Program;
  /** Why the unit must not run that program, and the fix. */
  programObstacles: string[];
  service: ServiceState;
  /** AWS's ClockBound daemon. */
  runsOtherDaemon: boolean;
}

interface ServiceState {
  /** When its process started, by the system clock. Undefined unless it is up. */
  startedAtMs?: number;
  /** Whether its unit has changed since systemd read it. */
  needsReload?: boolean;
  hasFailed?: boolean;
}

export const OTHER_DAEMON = 'clockbound.service';

export function examineLiveHost(): LiveHost {
  const hasSystemd = existsSync('/run/systemd/system');
  const program = runningProgram();
  return {
    hasSystemd,
    program,
    programObstacles: obstaclesOf(program),
    service: hasSystemd ? stateOf(UNIT) : {},
    runsOtherDaemon: hasSystemd && stateOf(OTHER_DAEMON).startedAtMs !== undefined,
  };
}

/** Empty if systemd will not say, as to an ordinary user on a host with no D-Bus. */
function stateOf(unit: string): ServiceState {
  const names = ['ActiveState', 'NeedDaemonReload', 'ExecMainStartTimestampMonotonic'];
  const args = ['show', `--property=${names.join()}`, unit];
  const shown = attempt(() => execFileSync('systemctl', args, { encoding: 'utf8', stdio: 'pipe' }));
  const [state, needsReload, startedAtUs] = names.map(
    (name) => new RegExp(`^${name}=(.*)`, 'm').exec(shown ?? '')?.[1],
  );
  // Both systemd and hrtime count on CLOCK_MONOTONIC.
  const ageMs = Number(process.hrtime.bigint()) / 1e6 - Number(startedAtUs) / 1e3;
  return {
    startedAtMs: state === 'active' ? Date.now() - ageMs : undefined,
    needsReload: needsReload === 'yes',
    hasFailed: state === 'failed',
  };
}
