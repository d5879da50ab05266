// How `vmclock tell` reaches a running `vmclock simulate`: by a file beside the page. Signals are too
// few, and missing on Windows, and standard input belongs to the program.
import * as fs from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { quote } from '../errors';

const LOOK_EVERY_MS = 25;
const PATIENCE_MS = 5000;
const NEWS = 'vmclock tell ';
const REPLY = 'vmclock simulate ';

/** What has happened to the simulated host. */
export interface News {
  maintenance?: 'soon' | 'imminent' | 'cleared';
  sync?: 'lost' | 'free-running' | 'regained';
  migrate?: boolean;
  restore?: boolean;
}

const mailboxOf = (pagePath: string): string => `${pagePath}.tell`;

/** What follows `prefix`. Undefined if there is no such message, or the file is somebody else's. */
function messageIn(mailbox: string, prefix: string): unknown {
  try {
    if ((fs.statSync(mailbox, { throwIfNoEntry: false })?.size ?? 0) === 0) return undefined;
    const text = fs.readFileSync(mailbox, 'utf8');
    return text.startsWith(prefix) ? JSON.parse(text.slice(prefix.length)) : undefined;
  } catch {
    // It is half written, or has just been taken back.
    return undefined;
  }
}

/**
 * Until the returned function is called. Removing the file tells the sender that it is done, and so
 * does putting in it the remark that `act` returns.
 */
export function followNews(pagePath: string, act: (news: News) => string | undefined): () => void {
  const mailbox = mailboxOf(pagePath);
  const empty = (): void => fs.rmSync(mailbox, { force: true });
  // What was sent to an earlier simulation is not for this one.
  if (messageIn(mailbox, NEWS) ?? messageIn(mailbox, REPLY)) empty();
  let repliedAtMs = 0;
  const timer = setInterval(() => {
    const news = messageIn(mailbox, NEWS) as News | undefined;
    if (news) {
      const remark = act(news);
      if (remark === undefined) return empty();
      fs.writeFileSync(mailbox, REPLY + JSON.stringify(remark));
      repliedAtMs = performance.now();
    } else if (performance.now() - repliedAtMs > PATIENCE_MS / 2 && messageIn(mailbox, REPLY)) {
      // Its sender has gone.
      empty();
    }
  }, LOOK_EVERY_MS);
  return () => clearInterval(timer);
}

/** Gives the simulation's remark, if it has one. */
export async function sendNews(pagePath: string, news: News): Promise<string | undefined> {
  const mailbox = mailboxOf(pagePath);
  const advice = 'Give --path as it was given to `vmclock simulate`, or as that printed it.';
  if (!fs.existsSync(pagePath)) throw new Error(`there is no ${quote(pagePath)}. ${advice}`);

  if (!(await soon(() => create(mailbox, NEWS + JSON.stringify(news))))) {
    throw new Error(`${quote(mailbox)} is in the way. Move it, and try again.`);
  }
  const reply = (): string | undefined => messageIn(mailbox, REPLY) as string | undefined;
  if (await soon(() => !fs.existsSync(mailbox) || reply() !== undefined)) {
    const remark = reply();
    if (remark !== undefined) fs.rmSync(mailbox, { force: true });
    return remark;
  }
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
