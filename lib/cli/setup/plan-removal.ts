// The steps that undo a setup.
import * as files from './files';
import type { LiveHost } from './live-host';
import { splitByAuthor } from './own-lines';
import { isOwn, type Plan, planFile, run, userEntry } from './plan';
import type { Root } from './root';
import { readSettingsText, SETTINGS_PATH } from './settings-file';

/** `live` is undefined for an image, whose plan has no commands. */
export function planRemoval(root: Root, live: LiveHost | undefined): Plan {
  const plan: Plan = { steps: [], notes: [], obstacles: [] };
  const { steps, notes } = plan;
  const mayRun = live?.hasSystemd === true;
  const hasUnit = root.entry(files.UNIT_PATH) !== undefined;
  // A unit of the operator's goes on running, and so needs all the rest.
  if (hasUnit && !isOwn(root, files.UNIT_PATH)) {
    plan.obstacles.push(
      `${files.UNIT_PATH} was written or edited by hand. Run \`systemctl disable --now ${files.UNIT}\`, and delete that file.`,
    );
  }
  // A service goes on running after its unit is deleted.
  if (mayRun && (hasUnit || live.service.startedAtMs !== undefined))
    steps.push(run('systemctl', 'stop', files.UNIT));
  // systemd keeps a failed unit after its file has gone, and calls the host degraded.
  if (live?.service.hasFailed) steps.push(run('systemctl', 'reset-failed', files.UNIT));
  if (root.entry(files.ENABLED_PATH)) steps.push({ action: 'delete', path: files.ENABLED_PATH });
  for (const path of [files.UNIT_PATH, files.RULES_PATH, files.SYSUSERS_PATH]) {
    planFile(plan, root, path, undefined);
  }
  if (root.entry(files.DROP_INS_FOLDER)) notes.push(`Your own ${files.DROP_INS_FOLDER} is kept.`);
  planSettingsRemoval(plan, root);

  if (mayRun && steps.length > 0) {
    steps.push(run('systemctl', 'daemon-reload'), run('udevadm', 'control', '--reload'));
    notes.push('The devices stay readable until the next boot.');
  }
  const [, , uid, , comment] = userEntry(root)?.split(':') ?? [];
  if (comment !== files.USER_COMMENT) return plan;
  // Otherwise the next user to get that id could write the segments.
  if (live && root.entry(files.SEGMENTS_FOLDER)?.uid === Number(uid)) {
    steps.push(run('rm', '-r', files.SEGMENTS_FOLDER));
  }
  if (live) steps.push(run('userdel', files.USER));
  else notes.push(`To delete the user as well, run \`userdel ${files.USER}\` in the image.`);
  return plan;
}

function planSettingsRemoval({ steps, notes }: Plan, root: Root): void {
  const path = SETTINGS_PATH;
  try {
    const { own, operators } = splitByAuthor(readSettingsText(root) ?? '');
    if (operators !== '') notes.push(`Your own lines in ${path} are kept.`);
    if (own === '') return;
    // Setup makes no link here, so a link is the operator's.
    const isKept = operators !== '' || root.entry(path)?.isSymbolicLink();
    steps.push(isKept ? { action: 'write', path, text: operators } : { action: 'delete', path });
  } catch (error) {
    notes.push(`${(error as Error).message} That file is kept as it is.`);
  }
}
