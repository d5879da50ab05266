// From what a host has to the steps that set it up. Each step is planned only if it is still needed,
// so a second run changes nothing, and a run after a failure carries on from there.
import { readlinkSync, type Stats, statSync } from 'node:fs';
import { join } from 'node:path';
import { DEVICE_PATH } from '../../page/page-file';
import * as files from './files';
import type { HostFindings } from './findings';
import { type LiveHost, OTHER_DAEMON } from './live-host';
import { type Plan, planFile, run, userEntry } from './plan';
import { checkNamedClock } from './ptp-clock';
import { attempt, type Root } from './root';
import { readSettings, SETTINGS_PATH, type Variables } from './settings-file';
import { chooseSource } from './source';
import type { Step } from './steps';

const NO_SYSTEMD =
  "systemd is not running here. Run `vmclock serve` under this host's own supervisor, or set the " +
  "source's variables for the service itself. To prepare an image, use --root.";

const OTHER_DAEMON_IN_USE =
  `AWS's ClockBound daemon is in use here, and only one daemon may write to /run/clockbound. Keep ` +
  `it, and do without setup; or run \`systemctl disable --now ${OTHER_DAEMON}\`, and make sure ` +
  'that chrony sets the system clock in its place.';

const MASKED = `${files.UNIT} is masked, so it cannot start. Run \`systemctl unmask ${files.UNIT}\`.`;

const NO_PAGE =
  `There is no ${DEVICE_PATH}, so a migration would go unseen, and \`strict\` refuses this host. ` +
  'The device needs a hypervisor that offers it, and Linux 6.13 or a current Amazon Linux.';

const FOR_THE_IMAGE =
  'Nothing is run under --root. In the image, install Node and the package for the whole system, ' +
  'and run `systemd-sysusers` to make the user.';

/** `live` is undefined for an image, whose plan has no commands. */
export function planSetup(
  root: Root,
  host: HostFindings,
  flags: Variables,
  live: LiveHost | undefined,
): Plan {
  const plan: Plan = { steps: [], notes: [], obstacles: [] };
  if (live) plan.obstacles.push(...(live.hasSystemd ? live.programObstacles : [NO_SYSTEMD]));
  if (live?.runsOtherDaemon || root.isEnabled(OTHER_DAEMON)) {
    plan.obstacles.push(OTHER_DAEMON_IN_USE);
  }
  if (attempt(() => readlinkSync(root.locateEntry(files.UNIT_PATH))) === '/dev/null') {
    plan.obstacles.push(MASKED);
    return plan;
  }
  try {
    const settings = readSettings(root);
    const source = (plan.source = chooseSource(flags, settings, host));
    const clock = checkNamedClock(source.phc, host.ptpClocks, root);
    plan.notes.push(...source.notes, ...clock.notes);

    const rules = [files.PAGE_RULE, clock.rule].filter((rule) => rule !== undefined);
    planFile(plan, root, files.RULES_PATH, `${rules.join('\n')}\n`);
    if (!userEntry(root)) planFile(plan, root, files.SYSUSERS_PATH, files.SYSUSERS_TEXT);
    if (source.text !== (settings.text ?? '')) {
      plan.steps.push({ action: 'write', path: SETTINGS_PATH, text: source.text });
    }
    planFile(plan, root, files.UNIT_PATH, files.unitText(live?.program));
    if (!root.isWanted(files.UNIT)) {
      plan.steps.push({ action: 'link', path: files.ENABLED_PATH, target: files.UNIT_PATH });
    }

    if (live) plan.steps.push(...commandsAfter(plan.steps, root, live, clock.path));
    else plan.notes.push(FOR_THE_IMAGE);
    if (live && host.page === 'missing') plan.notes.push(NO_PAGE);
  } catch (error) {
    plan.obstacles.push((error as Error).message);
  }
  return plan;
}

function commandsAfter(
  fileSteps: Step[],
  root: Root,
  { service, program }: LiveHost,
  clockPath: string | undefined,
): Step[] {
  const changes = (...paths: string[]): boolean =>
    fileSteps.some((step) => step.action !== 'run' && paths.includes(step.path));
  const statOf = (path: string): Stats | undefined => attempt(() => statSync(root.locate(path)));
  const commands: Step[] = [];

  if (!userEntry(root)) commands.push(run('systemd-sysusers', files.SYSUSERS_PATH));

  const closed = [DEVICE_PATH, clockPath].filter(
    (path): path is string => path !== undefined && ((statOf(path)?.mode ?? 0o4) & 0o4) === 0,
  );
  if (changes(files.RULES_PATH) || closed.length > 0) {
    commands.push(run('udevadm', 'control', '--reload'));
  }
  commands.push(...closed.map((path) => run('udevadm', 'trigger', '--settle', path)));

  if (changes(files.UNIT_PATH, files.ENABLED_PATH) || service.needsReload) {
    commands.push(run('systemctl', 'daemon-reload'));
  }
  // The operator may have edited these, or upgraded the package, since the service started.
  const dropIns = root.list(files.DROP_INS_FOLDER).map((name) => join(files.DROP_INS_FOLDER, name));
  const inputs = [SETTINGS_PATH, files.UNIT_PATH, ...dropIns, program.main];
  const { startedAtMs } = service;
  const isCurrent =
    startedAtMs !== undefined && inputs.every((path) => (statOf(path)?.ctimeMs ?? 0) < startedAtMs);
  if (!isCurrent || changes(...inputs) || service.needsReload) {
    commands.push(run('systemctl', 'restart', files.UNIT));
  }
  return commands;
}
