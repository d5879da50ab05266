// The servers that setup takes from the host's own time daemon. Nothing here sends a packet.
import { execFileSync } from 'node:child_process';
import { Root } from '../../lib/cli/setup/root';
import { adviceOn, suggestSource } from '../../lib/cli/setup/suggestion';
import { findHostServers } from '../../lib/cli/setup/time-daemons';
import { enabled, hostFolder, masked, uninstalled } from './setup-host';

const CHRONY = '/etc/chrony.conf';
const TIMESYNCD = '/etc/systemd/timesyncd.conf';
const STOCK_TEXT = '[Time]\n#NTP=\n#FallbackNTP=a.test b.test\n#RootDistanceMaxSec=5\n';
const STOCK_TIMESYNCD = { [TIMESYNCD]: STOCK_TEXT, ...enabled('systemd-timesyncd.service') };
const DHCP = { '/run/systemd/netif/state': 'DNS=10.0.0.9\nNTP=10.0.0.1 10.0.0.2\n' };
const find = (files) => findHostServers(new Root(hostFolder(files)));
const numbered = (count, entry) => Array.from({ length: count }, (_, i) => entry(i));

test.each([
  [
    'tuning options',
    { [CHRONY]: 'server a.test iburst minpoll 4\nrtcsync\nserver -4 b.test' },
    'a.test,b.test',
  ],
  [
    'comments',
    {
      [CHRONY]:
        '#server b.test\n! server c.test\n;server d.test\n%pool e.test\n server a.test # nts',
    },
    'a.test',
  ],
  [
    'a byte-order mark, CRLF, tabs and capitals',
    { [CHRONY]: '\ufeffSERVER\ta.test IBURST\r\nServer b.test\r\n' },
    'a.test,b.test',
  ],
  [
    "each server's own options",
    { [CHRONY]: 'pool a.test iburst maxsources 2\nserver ::1 port 1123 iburst prefer' },
    'pool a.test, server ::1 port 1123 prefer',
  ],
  ['a name with no dot', { [CHRONY]: 'server ntp1\nserver a.test' }, 'server ntp1, server a.test'],
  [
    "Debian's confdir and sourcedir, where the first folder hides a namesake",
    {
      '/etc/chrony/chrony.conf': 'confdir /etc/chrony/conf.d\nsourcedir /run/dhcp /etc/chrony/s',
      '/etc/chrony/conf.d/1.conf': 'server a.test',
      '/etc/chrony/conf.d/1.conf.old': 'server old.test',
      '/run/dhcp/x.sources': 'server c.test',
      '/etc/chrony/s/x.sources': 'server hidden.test',
      '/etc/chrony/s/b.sources': 'server b.test',
    },
    'a.test,b.test,c.test',
  ],
  [
    'wildcards, and an include of itself',
    {
      [CHRONY]: 'include /etc/c?/[0-4]*.conf\ninclude /etc/*.conf',
      '/etc/cd/1a.conf': 'server a.test',
      '/etc/cd/5b.conf': 'server b.test',
      '/etc/.hidden.conf': 'server c.test',
    },
    'a.test',
  ],
  [
    'an absolute link, which stays in the image',
    {
      [CHRONY]: { link: '/../../usr/share/chrony.conf' },
      '/usr/share/chrony.conf': 'server a.test',
    },
    'a.test',
  ],
  [
    "ntpd's reference clock and includefile",
    { '/etc/ntp.conf': 'server 127.127.1.0\nincludefile more', '/etc/more': 'server a.test' },
    'a.test',
  ],
  [
    "timesyncd's drop-ins, where an empty value clears the list",
    {
      [TIMESYNCD]: '[Time]\nNTP=old.test\nFallbackNTP=spare.test',
      '/usr/lib/systemd/timesyncd.conf.d/1.conf': '[Time]\r\nNTP=\r\nNTP = a.test \\\r\n b.test',
      [`${TIMESYNCD}.d/2.conf`]: '[Time]\n#NTP=no.test\nntp=c.test',
    },
    'a.test,b.test,c.test',
  ],
  ["timesyncd's fallback", { [TIMESYNCD]: '[Time]\n#NTP=\nFallbackNTP=a.test' }, 'a.test'],
  ["ntpd's quotes", { '/etc/ntp.conf': 'server "a.test" iburst' }, 'a.test'],
  ['a stock timesyncd', STOCK_TIMESYNCD, 'a.test,b.test'],
  ['a stock timesyncd that is not enabled', { [TIMESYNCD]: STOCK_TEXT }, undefined],
  [
    'a stock timesyncd with its file under /usr, and not what chrony left behind',
    {
      [CHRONY]: 'server old.test',
      '/usr/lib/systemd/timesyncd.conf': STOCK_TEXT,
      ...enabled('systemd-timesyncd.service'),
    },
    'a.test,b.test',
  ],
  [
    'a timesyncd whose fallback was cleared',
    { ...STOCK_TIMESYNCD, [`${TIMESYNCD}.d/1.conf`]: '[Time]\nFallbackNTP=' },
    undefined,
  ],
  ['a timesyncd with servers from DHCP', { ...STOCK_TIMESYNCD, ...DHCP }, '10.0.0.1,10.0.0.2'],
  [
    "timesyncd's own servers before those from DHCP",
    { ...STOCK_TIMESYNCD, ...DHCP, [`${TIMESYNCD}.d/1.conf`]: '[Time]\nNTP=c.test' },
    'c.test',
  ],
  [
    'the enabled daemon, and not what another left behind',
    {
      [CHRONY]: 'server old.test',
      [TIMESYNCD]: 'NTP=a.test',
      ...enabled('systemd-timesyncd.service'),
    },
    'a.test',
  ],
  [
    'not a chrony that was uninstalled',
    { [CHRONY]: 'server old.test', ...uninstalled('chrony.service'), ...STOCK_TIMESYNCD },
    'a.test,b.test',
  ],
  [
    'not a chrony that is masked',
    { [CHRONY]: 'server old.test', ...masked('chrony.service'), ...STOCK_TIMESYNCD },
    'a.test,b.test',
  ],
  [
    "no other daemon's servers, if the enabled chrony has only a hardware clock",
    {
      [CHRONY]: 'refclock PHC /dev/ptp_hyperv',
      '/etc/ntp.conf': 'server old.test',
      ...enabled('chronyd.service'),
      ...STOCK_TIMESYNCD,
    },
    undefined,
  ],
  ['no server', { [CHRONY]: 'refclock PHC /dev/ptp0\nserver' }, undefined],
])('%s', (_, files, list) => {
  const { found, notes } = find(files);
  expect([found?.list, notes]).toEqual([list, []]);
});

test('NTS is kept with its issuers, even on EC2, and plain servers beside it are left out', () => {
  const servers = find({
    [CHRONY]:
      'pool p.test\npool a.test iburst nts ntsport 4461\nntstrustedcerts /etc/ca.pem # ours',
    '/etc/ca.pem': 'issuers',
  });
  expect(suggestSource({ ptpClocks: [], isEc2: true, servers }).variables).toEqual({
    VMCLOCK_NTP: 'pool a.test nts ntsport 4461',
    VMCLOCK_NTP_CA_FILE: '/etc/ca.pem',
  });
  expect(servers.notes[0]).toMatch(/"pool p.test" is left out.*NTS/);
});

test('plain servers do not take the place of an NTS one that is left out', () => {
  const servers = find({ [CHRONY]: 'server a.test nts certset 1\nserver b.test' });
  for (const isEc2 of [false, true]) {
    const host = { ptpClocks: [], isEc2, servers };
    expect(suggestSource(host)).toBeUndefined();
    expect(adviceOn(host).join()).toMatch(/certset 1" is left out/);
  }
});

test.each([
  ['a key', { '/x': 'server b.test key 1' }, /"server b.test key 1" is left out/],
  ['noselect', { '/x': 'server b.test noselect' }, /noselect" is left out/],
  ['text that is no host', { '/x': 'server $(reboot)' }, /is not a server/],
  ['a large file', { '/x': `server b.test\n${'#'.repeat(1 << 20)}` }, /"\/x" is over 1 MiB/],
  ['UTF-16', { '/x': Buffer.from('\ufeffserver b.test', 'utf16le') }, /not UTF-8/],
  ['a loop of links', { '/x': { link: '/x' } }, /loop of links/],
  ['a folder', { '/x/y': '' }, /not a regular file/],
  [
    'deep includes',
    Object.fromEntries(numbered(12, (i) => [`/x${i || ''}`, `include /x${i + 1}`])),
    /over 10 includes deep/,
  ],
  [
    'many files',
    { '/x': 'confdir /d', ...Object.fromEntries(numbered(120, (i) => [`/d/${i}.conf`, ''])) },
    /limit of 100/,
  ],
])('it leaves out %s, and says so', (_, files, note) => {
  expect(find({ [CHRONY]: 'server a.test\ninclude /x', ...files })).toEqual({
    found: { daemon: 'chrony', list: 'a.test' },
    notes: [expect.stringMatching(note)],
  });
});

test('it takes the first 16 servers', () => {
  const { found, notes } = find({ [CHRONY]: numbered(17, (i) => `server s${i}.test`).join('\n') });
  expect(found.list.split(',')).toHaveLength(16);
  expect(notes).toEqual([expect.stringMatching(/s16.test" is left out.*at most 16/)]);
});

test('neither a FIFO nor a pattern of many stars holds it up', () => {
  const folder = hostFolder({
    [CHRONY]: `include /fifo\ninclude /${'*a'.repeat(100)}b\nserver a.test`,
    [`/${'a'.repeat(200)}`]: '',
  });
  execFileSync('mkfifo', [`${folder}/fifo`]);
  expect(findHostServers(new Root(folder)).found.list).toBe('a.test');
});
