// What a first reading does not need, and so start-up does not load: see scripts/bundle.mjs.
/* eslint-disable @typescript-eslint/no-require-imports */

export const later = {
  alarm: () => require('./alarm') as typeof import('./alarm'),
  portableEngine: () => require('./portable-engine') as typeof import('./portable-engine'),
  waits: () => require('./waits') as typeof import('./waits'),
  watcher: () => require('./watcher') as typeof import('./watcher'),
};
