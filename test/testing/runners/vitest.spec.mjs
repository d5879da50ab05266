import { createRequire } from 'node:module';
import { test, vi } from 'vitest';

vi.useFakeTimers();
const play = createRequire(import.meta.url)('./scenes');

test('under fake timers', () => play(() => vi.runAllTimers()), 60_000);
