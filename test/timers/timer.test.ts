import * as fc from 'fast-check';
import { ascending, Queue } from '../../lib/timers/queue';
import { monotonicNs } from '../../lib/timers/real-time';
import { Timer } from '../../lib/timers/timer';
import { eventually } from '../support/processes';

test('a queue gives what a sorted list gives, whatever is taken out of it', () => {
  const steps = fc.array(fc.tuple(fc.boolean(), fc.nat(50)), { minLength: 300, maxLength: 600 });
  const property = (steps) => {
    const [queue, list] = [new Queue((a, b) => ascending(a.key, b.key)), []];
    for (const [adds, key] of steps) {
      if (adds || list.length === 0) queue.add((list[list.length] = { key, done: false }));
      else list.splice(key % list.length, 1)[0].done = true;
      expect(queue.first()?.key ?? Infinity).toBe(Math.min(...list.map((item) => item.key)));
    }
  };
  fc.assert(fc.property(steps, property), { numRuns: 20 });
});

test('timers ring in order and never early, unless they are cleared or set again', async () => {
  const [rung, startNs] = [[], monotonicNs()];
  const timers = [Infinity, 900, 600, 300, 1].map((ms) => {
    const timer = new Timer(() => rung.push([ms, monotonicNs() - startNs >= ms * 1e6]), 'may exit');
    timer.set(ms * 1e6);
    return timer;
  });
  timers[2].clear();
  timers[4].set(3600e9);
  await eventually(() => expect(rung).toHaveLength(2));
  timers.forEach((timer) => timer.clear());
  expect(rung.sort()).toEqual([
    [300, true],
    [900, true],
  ]);
});
