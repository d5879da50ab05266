// What RFC 8915 has a client send, and what it has a client accept.
import { serversOf, truthfullyBecomes } from '../../support/ntp';
import { newNtsServer, ntsClock, untilSeen } from './rig';

test('requests tell nothing of this host, and ask for the cookies that are missing', async () => {
  const server = await newNtsServer({ silent: true });
  const clock = ntsClock([server]);
  await untilSeen(server, ({ requests }) => requests.length > 0);
  await server.behave({});
  await truthfullyBecomes(clock, 'synchronized');

  const { keyRequests, requests } = await server.seen();
  expect(keyRequests).toEqual(['80010002000080040002000f80000000']);
  expect(requests[0].layout).toBe('104:32 204:100 404:36');
  expect(requests[1].layout).toBe('104:32 204:100 304:100 404:36');
  for (const { header } of requests) expect(header).toMatch(/^23(00){39}/);
});

test('a reply may have padding and unknown fields, and only its encrypted cookies are used', async () => {
  const server = await newNtsServer({ ornate: true });
  const clock = ntsClock([server]);
  await truthfullyBecomes(clock, 'synchronized');
  const { requests } = await untilSeen(server, ({ requests }) => requests.length > 12);
  expect(requests.filter(({ authentic }) => !authentic)).toEqual([]);
  expect(new Set(requests.map(({ cookie }) => cookie)).size).toBe(requests.length);
  expect(serversOf(clock)[0].ignored).toBe(0);
});

test('a response may have 65,536 bytes, an unknown record and an NTP host', async () => {
  const host = '127.0.0.1';
  const otherBytes = 3 * 6 + 8 * 104 + 4 + (4 + host.length) + 4;
  const records = [
    [99, Buffer.alloc(65_536 - otherBytes)],
    [0x8006, host],
  ];
  await truthfullyBecomes(ntsClock([await newNtsServer({ records })]), 'synchronized');
});
