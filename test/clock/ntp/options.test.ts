import { CLOCK_FLAGS, clockOptionsOf } from '../../../lib/cli/clock-flags';
import { Flags, UsageError } from '../../../lib/cli/flags';
import { ntpSettingsOf } from '../../../lib/clock/sources/ntp/options';
import { parseServers } from '../../../lib/clock/sources/ntp/server-list';
import { formatServer } from '../../../lib/clock/sources/ntp/server-name';
import { openClock, thrownBy } from '../../support/clocks';

const parsed = (list) => parseServers('VMCLOCK_NTP', list).map(formatServer);

test.each([
  ['localhost', ['localhost']],
  [' LocalHost:1230 , 127.0.0.1,\r\n', ['localhost:1230', '127.0.0.1']],
  ['\ufeff127.0.0.1:0x7C', ['127.0.0.1:124']],
  ['[::1]:5,[0:0::1],::1', ['[::1]:5', '::1']],
  ['[::1%lo]:5', ['[::1%lo]:5']],
  ['localhost:123,LOCALHOST', ['localhost']],
  [' , ', []],
  ['"127.0.0.1, 127.0.0.2"', ['127.0.0.1', '127.0.0.2']],
  ["'127.0.0.1' “127.0.0.2”", ['127.0.0.1', '127.0.0.2']],
  ['["[::1]:5", "127.0.0.2"]', ['[::1]:5', '127.0.0.2']],
  ['127.0.0.1\t127.0.0.2;127.0.0.3\r\n::1', ['127.0.0.1', '127.0.0.2', '127.0.0.3', '::1']],
  ['NTP://localhost/ udp://[::1]:5', ['localhost', '[::1]:5']],
  ['server localhost iburst', ['localhost']],
  ['localhost iburst minpoll 4', ['localhost']],
  ['Pool localhost IBURST maxsources 4 maxdelay .3 minpoll -2', ['pool://localhost']],
  ['server -6 ::1 port 1123 prefer', ['[::1]:1123']],
  ['server 127.0.0.1 iburst server 127.0.0.2 iburst', ['127.0.0.1', '127.0.0.2']],
  ['# Ours\r\nserver 127.0.0.1 # near, and good\r\n!server ::1\r\n', ['127.0.0.1']],
  ['[Time]\n;NTP=::1\nNTP=127.0.0.1 127.0.0.2\n#FallbackNTP=::1', ['127.0.0.1', '127.0.0.2']],
  ['NTP=a.test b.test\nNTP=\nNTP=c.test', ['c.test']],
  ['NTP=a.test\r\nNTP = ""\r\nNTP=b.test\nNTP=c.test', ['b.test', 'c.test']],
  ['NTP=a.test\nNTP=', []],
  ['export VMCLOCK_NTP="localhost"', ['localhost']],
  ['trusted,key,prefer,iburst', ['trusted', 'key', 'prefer', 'iburst']],
  ['localhost 127.0.0.1', ['localhost', '127.0.0.1']],
  ['one two', ['one', 'two']],
  ['server,pool:5,trust:123', ['server', 'pool:5', 'trust']],
  ['POOL://LocalHost:5/,pool://127.0.0.1:5', ['pool://localhost:5', '127.0.0.1:5']],
  ['pool localhost port 5 iburst maxsources 4', ['pool://localhost:5']],
])('%j is %j', (list, expected) => expect(parsed(list)).toEqual(expected));

test.each([
  'localhost:',
  'localhost:0',
  'localhost:65536',
  'localhost:ntp',
  ':123',
  'http://localhost',
  'ntp://localhost/time',
  'localhost#123',
  '[::1',
  '[localhost]',
  '[]:1',
  ':::1',
  '127.1',
  '127.0.0.01',
  '127.0.0.256',
  '123',
  'local\0host',
  'local\x1b[2Jhost',
])('%j is an error that quotes it', (text) => {
  const { message } = thrownBy(() => parsed(`localhost, ${text}`));
  expect(message).toContain(`VMCLOCK_NTP has ${JSON.stringify(text)}, which is not a server`);
});

test.each([
  ['server iburst', /"iburst", which is a time daemon's option/],
  ['localhost 4', /"4", which is not a server/],
  ['server localhost minpoll', /no value after "minpoll"/],
  ['server localhost port 0', /"localhost:0", which is not a server/],
  ['server localhost ibrust', /"ibrust".* Write only the servers, by commas, as in "localhost"/],
  ['rtcsync\nserver localhost\npool ::1', /"rtcsync".* as in "localhost,::1"/],
  ['NTP=localhost\nFallbackNTP=::1', /"FallbackNTP=::1".* as in "localhost"/],
  ['set system ntp server 127.0.0.1', /"set".* as in "127.0.0.1"/],
  ['127.0.0.1 or 127.0.0.2', /"or".* as in "127.0.0.1,127.0.0.2"/],
  ['restrict 127.0.0.1 nomodify', /"restrict"/],
  ['server localhost iburst; rtcsync', /"rtcsync".* as in "localhost"/],
  ['server 127.127.1.0', /"127.127.1.0"/],
  ['localhost\n!127.0.0.1', /"!127.0.0.1", which is not a server/],
  ['nts://a.test, nts://b.test, c.test', /plain server "c.test" beside NTS/],
  ['server a.test nts prefer\npool b.test', /plain server "pool:..b.test" beside NTS/],
  ['a.test prefer, nts://a.test', /plain server "a.test" beside NTS/],
  ['a.test, nts', /"nts" apart from its server/],
  ['a.test\nNTS', /"NTS" apart from its server/],
  ['server a.test nts certset 1', /"certset".*VMCLOCK_NTP_CA_FILE/],
  ['server localhost key 1', /"key".* not authenticated/],
  ['server localhost noselect', /"noselect".* Leave that server out/],
])('%j is an error that shows what to write', (text, message) => {
  expect(() => parsed(text)).toThrow(message);
});

test.each([
  ['NTS://A.test/', 'nts://a.test'],
  ['nts://[::1]:4461', 'nts://[::1]:4461'],
  ['server a.test iburst NTS', 'nts://a.test'],
  ['server a.test ntsport 4461 nts', 'nts://a.test:4461'],
  ['server a.test:4460 iburst nts', 'nts://a.test'],
  ['server [::1]:4461 nts\r\n', 'nts://[::1]:4461'],
  ['pool://a.test:4461 nts', 'pool nts://a.test:4461'],
  ['server a.test port 1123 nts', 'nts://a.test port 1123'],
  ['server a.test:4461 port 1123 nts', 'nts://a.test:4461 port 1123'],
  ['server a.test nts port 1123', 'nts://a.test port 1123'],
  ['pool a.test iburst maxsources 1 nts prefer', 'pool nts://a.test'],
])('%j is the NTS server %s', (text, name) => {
  expect([parsed(text), parsed(name)]).toEqual([[name], [name]]);
});

test.each([
  'server a.test iburst PREFER\npool b.test',
  'a.test prefer, b.test',
  'a.test prefer, b.test, a.test',
])('%j prefers only the first', (list) => {
  expect(parseServers('', list).map(({ prefer }) => prefer)).toEqual([true, undefined]);
});

test('takes at most 16 servers, and refuses a huge list at once', () => {
  const list = (length) => Array.from({ length }, (_, i) => `localhost:${i + 1}`).join();
  expect(parsed(list(16))).toHaveLength(16);
  expect(() => parsed(list(17))).toThrow(/17 servers, and at most 16/);
  expect(() => parsed('a'.repeat(1e7))).toThrow(/over 8192 characters/);
});

test.each([
  [{ servers: 'localhost' }, /ntp.servers must be an array/],
  [{ servers: [123] }, /must be a string/],
  [{ servers: [] }, /ntp.servers is empty/],
  [{ server: ['localhost'] }, /no "server"/],
  [{ pollMs: 0 }, /ntp.pollMs must be an integer from 10/],
  [{ maxDriftPpm: NaN }, /ntp.maxDriftPpm must be from 0/],
  [{ quorum: 0 }, /ntp.quorum must be an integer from 1/],
  [{ servers: ['::1', '[::1]'], quorum: 2 }, /ntp.quorum is 2, but only 1 server is named/],
  [{ local: 'yes' }, /ntp.local must be true or false/],
])('refuses %j', (ntp, message) => expect(() => ntpSettingsOf(ntp as never)).toThrow(message));

test('there is no default server', () => {
  expect(ntpSettingsOf()).toBeUndefined();
  expect(thrownBy(() => openClock({ source: 'ntp' }))).toMatchObject({
    code: 'ENOTSUP',
    message: expect.stringMatching(/VMCLOCK_NTP/),
  });
});

describe('each option has a variable and a flag', () => {
  const servers = [1, 2].map((port) => ({ host: 'localhost', port }));
  const all = {
    servers,
    pollMs: 250,
    maxDriftPpm: 0.5,
    quorum: 1,
    trustOwnClock: true,
    local: true,
  };
  const variables = {
    VMCLOCK_NTP: 'localhost:1 localhost:2',
    VMCLOCK_NTP_POLL: '"250 MS"\r',
    VMCLOCK_NTP_MAX_DRIFT: '0.5ppm',
    VMCLOCK_NTP_QUORUM: '\ufeff0x1',
    VMCLOCK_NTP_TRUST_OWN_CLOCK: "'Yes'",
    VMCLOCK_NTP_LOCAL: 'ON\r\n',
  };
  const setVariables = (env) => jest.replaceProperty(process, 'env', env);
  const byFlags = (line) => clockOptionsOf(new Flags({ flags: CLOCK_FLAGS }, line.split(' '))).ntp;
  afterEach(() => jest.restoreAllMocks());

  test('the variables', () => {
    setVariables(variables);
    expect(ntpSettingsOf()).toEqual(all);
  });

  test('the flags', () => {
    const line =
      '--ntp localhost:1,localhost:2 --ntp-poll 250ms --ntp-max-drift .5 --ntp-quorum 1 --ntp-trust-own-clock --ntp-local';
    expect(ntpSettingsOf(byFlags(line))).toEqual(all);
  });

  test('an option comes before its variable, even a bad one', () => {
    setVariables({ ...variables, VMCLOCK_NTP_POLL: 'soon' });
    expect(ntpSettingsOf({ pollMs: 20, local: false })).toEqual({
      ...all,
      pollMs: 20,
      local: false,
    });
  });

  test('an empty variable is not set', () => {
    setVariables({ VMCLOCK_NTP: 'localhost', VMCLOCK_NTP_POLL: '""', VMCLOCK_NTP_LOCAL: ' ' });
    expect(ntpSettingsOf()).toMatchObject({ pollMs: 1000, quorum: undefined, local: false });
  });

  test.each([
    ['VMCLOCK_NTP_POLL', '1000', /VMCLOCK_NTP_POLL must be a duration with a unit/],
    ['VMCLOCK_NTP_POLL', '1ms', /VMCLOCK_NTP_POLL must be a duration from 10ms to 24h, not "1ms"/],
    ['VMCLOCK_NTP_LOCAL', 'maybe', /VMCLOCK_NTP_LOCAL must be true or false/],
    ['VMCLOCK_NTP_QUORUM', '3', /VMCLOCK_NTP_QUORUM is 3, but only 2 servers are named/],
  ])('%s=%s is refused, but only if a server is named', (name, text, message) => {
    setVariables({ [name]: text });
    expect(ntpSettingsOf()).toBeUndefined();
    setVariables({ ...variables, [name]: text });
    expect(() => ntpSettingsOf()).toThrow(message);
  });

  test('a bad flag is a usage error that names the flag', () => {
    const error = thrownBy(() => byFlags('--ntp localhost --ntp-quorum 2'));
    expect(error).toBeInstanceOf(UsageError);
    expect(error.message).toMatch(/^--ntp-quorum is 2/);
  });
});
