import { eventually } from './processes';

/** Listens to a clock. The function that it gives waits for exactly these events, and forgets them. */
export function record(clock) {
  const seen = [];
  for (const event of ['disruption', 'restore', 'maintenance', 'status']) {
    clock.on(event, ({ previous, current }) => seen.push([event, previous, current]));
  }
  return async (...expected) => {
    await eventually(() => expect(seen).toEqual(expected));
    seen.length = 0;
  };
}
