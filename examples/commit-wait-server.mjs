// A key-value service whose timestamps are in true order across hosts: a write that starts after
// another was acknowledged always gets the later timestamp.
//
//   npx vmclock simulate -- node examples/commit-wait-server.mjs
//   curl -X PUT -d hello http://127.0.0.1:8080/greeting
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { Clock } from 'vmclock';

const clock = Clock.open();
const store = new Map();

async function commit(key, value) {
  const options = { timeoutMs: 2000 };
  // There is no timestamp without a bound, which a migration takes away for a moment.
  await clock.waitForSync(options);
  const timestamp = clock.timestamp();
  // Nobody may see the write until its timestamp is past on every host.
  await clock.waitUntilPast(timestamp, options);
  if (timestamp > (store.get(key)?.timestamp ?? 0n)) store.set(key, { value, timestamp });
  return { value, timestamp };
}

const server = createServer(async (request, response) => {
  try {
    const { method, url } = request;
    const entry = method === 'PUT' ? await commit(url, await text(request)) : store.get(url);
    if (!entry) return response.writeHead(404).end();
    response.writeHead(200, { 'content-type': 'application/json' });
    response.end(JSON.stringify({ value: entry.value, timestamp: String(entry.timestamp) }));
  } catch (error) {
    response.writeHead(503, { 'content-type': 'text/plain' }).end(error.message);
  }
});

server.listen(process.env.PORT ?? 8080, '127.0.0.1', () => {
  console.log(`http://127.0.0.1:${server.address().port}`);
});
