// A readiness endpoint that takes a host out of its load balancer ahead of a migration, and while
// its clock has no bound.
//
//   npx vmclock simulate -- node examples/readiness.mjs
//   curl -i http://127.0.0.1:8080/ready
//
// To see it drain, run it with VMCLOCK_PATH=page and give notice by hand:
//
//   npx vmclock set --path page --flags disruption-imminent
import { createServer } from 'node:http';
import { Clock } from 'vmclock';

const clock = Clock.open();
clock.on('maintenance', ({ current }) => console.log(`maintenance: ${current}`));
// Events tell only of changes, so ask for a notice that was given before we started.
const maintenance = () => clock.diagnostics().page?.maintenance;

function reasonToDrain() {
  if (maintenance() === 'imminent') return 'maintenance is imminent';
  const { status } = clock.now();
  return status === 'disrupted' || status === 'unknown' ? `the clock is ${status}` : undefined;
}

const server = createServer((request, response) => {
  if (request.url !== '/ready') return response.writeHead(404).end();
  const reason = reasonToDrain();
  response.writeHead(reason ? 503 : 200, { 'content-type': 'text/plain' }).end(reason ?? 'ready');
});

server.listen(process.env.PORT ?? 8080, '127.0.0.1', () => {
  console.log(`http://127.0.0.1:${server.address().port}`);
});
