'use strict';
/* global jest, test */
jest.useFakeTimers();

test('under fake timers', () => require('./scenes')(() => jest.runAllTimers()), 60_000);
