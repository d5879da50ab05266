import { formatServer, ntpSettingsOf, parseServers } from '../../../lib/clock/sources/ntp/options';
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
])('%j is %j', (list, expected) => expect(parsed(list)).toEqual(expected));

test.each([
  'localhost:',
  'localhost:0',
  'localhost:65536',
  'localhost:ntp',
  ':123',
  'localhost localhost',
  'localhost;localhost',
  'udp://localhost',
  '"localhost"',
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
])('refuses %j', (ntp, message) => expect(() => ntpSettingsOf(ntp as never)).toThrow(message));

test('there is no default server', () => {
  expect(ntpSettingsOf()).toBeUndefined();
  expect(thrownBy(() => openClock({ source: 'ntp' }))).toMatchObject({
    code: 'ENOTSUP',
    message: expect.stringMatching(/VMCLOCK_NTP/),
  });
});
