import { Clock } from '../clock/clock';
import { Observer } from '../metrics/observer';
import { prometheusText } from '../metrics/prometheus';
import { serveMetrics } from '../serve/metrics-endpoint';
import { CLOCK_FLAGS, clockOptionsOf } from './clock-flags';
import type { Command } from './command';
import { awaitFirstBound } from './first-bound';
import { LISTEN_FLAG, listenAddress } from './listen';
import { remark } from './output';
import { untilStopped } from './signals';

const FLAGS_BUT_JSON = Object.entries(CLOCK_FLAGS).filter(([name]) => name !== 'json');

export const metrics: Command = {
  summary: 'print Prometheus metrics, or serve them',
  details: 'With --listen it runs until it is interrupted. Exits 0 even with no bound.',
  flags: { ...LISTEN_FLAG, ...Object.fromEntries(FLAGS_BUT_JSON) },
  async run(flags) {
    const address = flags.get('listen', listenAddress);
    const clock = Clock.open(clockOptionsOf(flags));
    if (!address) {
      await awaitFirstBound(clock, true);
      process.stdout.write(prometheusText(new Observer(clock).observe()));
      return 0;
    }

    const stopped = untilStopped();
    const endpoint = await serveMetrics(clock, address);
    remark(`serving metrics at ${endpoint.url}`);
    await stopped;
    await endpoint.close();
    return 0;
  },
};
