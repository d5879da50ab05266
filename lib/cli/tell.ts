import { MAINTENANCE } from '../clock/values/page-state';
import { pathFromEnvironment } from '../page/page-file';
import type { Command } from './command';
import { UsageError } from './flags';
import { type News, sendNews } from './mailbox';
import { remark } from './output';
import { oneOf, verbatim } from '../parsers';

const SYNC = ['lost', 'free-running', 'regained'] as const;

export const tell: Command = {
  summary: 'tell a running simulate of maintenance, lost or regained sync, or a migration',
  details: 'Returns once the change can be read. Exits 1 if no simulation answers within 5 s.',
  flags: {
    path: { value: 'FILE', help: "the simulation's page (default: $VMCLOCK_PATH)" },
    maintenance: { value: 'NOTICE', help: MAINTENANCE.join(', ') },
    sync: { value: 'STATE', help: SYNC.join(', ') },
    migrate: { help: 'a live migration' },
    restore: { help: 'a restored snapshot' },
  },
  async run(flags) {
    const path =
      flags.get('path', verbatim) ?? pathFromEnvironment() ?? process.env.VMCLOCK_SIMULATED;
    const news: News = {
      maintenance: flags.get('maintenance', oneOf(MAINTENANCE)),
      sync: flags.get('sync', oneOf(SYNC)),
      migrate: flags.has('migrate'),
      restore: flags.has('restore'),
    };
    if (!Object.values(news).some(Boolean))
      throw new UsageError('give something to tell, like --sync lost');
    if (!path) throw new UsageError('give the page with --path or VMCLOCK_PATH');
    const reply = await sendNews(path, news);
    if (reply !== undefined) remark(reply);
    return 0;
  },
};
