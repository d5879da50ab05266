import { Clock } from 'vmclock';

export const dynamic = 'force-dynamic';

const clock = Clock.open();

export function GET() {
  return new Response(`${clock.now().status} ${clock.source}`);
}
