// How `vmclock tell` reaches a running `vmclock simulate`: by a file beside the page. Signals are too
// few, and missing on Windows, and standard input belongs to the program.
import * as fs from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { quote } from '../errors';

const LOOK_EVERY_MS = 25;
const PATIENCE_MS = 5000;
const PREFIX = 'vmclock tell ';

/** What has happened to the simulated host. */
export interface News {
  maintenance?: 'soon' | 'imminent' | 'cleared';
  sync?: 'lost' | 'free-running' | 'regained';
  migrate?: boolean;
  restore?: boolean;
}

const mailboxOf = (pagePath: string): string => `${pagePath}.tell`;

/** Undefined if there is none, or the file is somebody else's. */
function newsIn(mailbox: string): News | undefined {
  try {
    if ((fs.statSync(mailbox, { throwIfNoEntry: false })?.size ?? 0) === 0) return undefined;
    const text = fs.readFileSync(mailbox, 'utf8');
    return text.startsWith(PREFIX) ? (JSON.parse(text.slice(PREFIX.length)) as News) : undefined;
  } catch {
    // It is half written, or has just been taken back.
    return undefined;
  }
}

/** Until the returned function is called. Removing the file tells the sender that it is done. */
export function followNews(pagePath: string, act: (news: News) => void): () => void {
  const mailbox = mailboxOf(pagePath);
  // What was sent to an earlier simulation is not for this one.
  if (newsIn(mailbox)) fs.rmSync(mailbox, { force: true });
  const timer = setInterval(() => {
    const news = newsIn(mailbox);
    if (!news) return;
    act(news);
    fs.rmSync(mailbox, { force: true });
  }, LOOK_EVERY_MS);
  return () => clearInterval(timer);
}

export async function sendNews(pagePath: string, news: News): Promise<void> {
  const mailbox = mailboxOf(pagePath);
  const advice = 'Give --path as it was given to `vmclock simulate`, or as that printed it.';
  if (!fs.existsSync(pagePath)) throw new Error(`there is no ${quote(pagePath)}. ${advice}`);

  if (!(await soon(() => create(mailbox, PREFIX + JSON.stringify(news))))) {
    throw new Error(`${quote(mailbox)} is in the way. Move it, and try again.`);
  }
  if (await soon(() => !fs.existsSync(mailbox))) return;
  fs.rmSync(mailbox, { force: true });
  throw new Error(`no simulation on ${quote(pagePath)} answered in ${PATIENCE_MS} ms. ${advice}`);
}

/** False if another sender is ahead of us. */
function create(path: string, text: string): boolean {
  try {
    fs.writeFileSync(path, text, { flag: 'wx' });
    return true;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'EEXIST') return false;
    throw error;
  }
}

async function soon(isDone: () => boolean): Promise<boolean> {
  for (let waitedMs = 0; waitedMs < PATIENCE_MS; waitedMs += LOOK_EVERY_MS) {
    if (isDone()) return true;
    await sleep(LOOK_EVERY_MS);
  }
  return false;
}
