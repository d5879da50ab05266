// Rule 7 in seeded random worlds: a clock uses the best source that is answering.
import fc from 'fast-check';
import {
  GOOD,
  kernel,
  measured,
  MISSING,
  NO_BOUND,
  page,
  play,
  QUIET,
  segment,
  STALE,
  valueAt,
} from './policy-world';

/** Sources change until then, and are left alone for longer than the longest probation. */
const CHANGES_UNTIL_SEC = 90;
const FOR_SEC = 135;
/** A clock waits 4 s for each of the three sources above the last to recover, and then starts it. */
const LONGEST_GAP_MS = 13_000;

const scriptOf = (first, later) =>
  fc
    .tuple(
      fc.constantFrom(...first),
      fc.array(
        fc.tuple(fc.integer({ min: 1, max: CHANGES_UNTIL_SEC }), fc.constantFrom(...later)),
        {
          maxLength: 8,
        },
      ),
    )
    .map(([start, changes]) => ({ 0: start, ...Object.fromEntries(changes) }));

const NOT_MEASURING = { ...GOOD, stoppedMeasuring: true };
const POLLS_FAIL = { ...NO_BOUND, pollsFail: true };
const MEASURED = [GOOD, GOOD, STALE, NO_BOUND, POLLS_FAIL];
const worlds = fc.record({
  page: scriptOf([GOOD, MISSING], [GOOD, NO_BOUND, MISSING]),
  serve: scriptOf([GOOD, NO_BOUND], [GOOD, GOOD, QUIET, NO_BOUND, NOT_MEASURING]),
  phc: scriptOf(MEASURED, MEASURED),
  ntp: scriptOf(MEASURED, MEASURED),
});

function run(scripts) {
  const sources = {
    page: page(scripts.page),
    serve: segment(scripts.serve),
    phc: measured(scripts.phc),
    ntp: measured(scripts.ntp),
    kernel: kernel({ 0: GOOD }),
  };
  return play(sources, { forSec: FOR_SEC });
}

/** The names of the sources that were answering from one time to another, best first. */
function answering(scripts, fromMs, toMs) {
  const wasGood = (script) =>
    valueAt(script, fromMs) === GOOD &&
    Object.entries(script).every(
      ([sec, report]) => report === GOOD || sec * 1000 < fromMs || sec * 1000 > toMs,
    );
  return Object.keys(scripts).filter((name) => wasGood(scripts[name]));
}

function expectNoLongGapWhileOneAnswers(scripts, { reads }) {
  let lastBoundMs = 0;
  const needless = reads.find(({ nowMs, hasBound }) => {
    if (hasBound) lastBoundMs = nowMs;
    const fromMs = nowMs - LONGEST_GAP_MS;
    return fromMs > lastBoundMs && answering(scripts, fromMs, nowMs).length > 0;
  });
  expect(needless).toBeUndefined();
}

function expectChangesOnlyToABound({ reads, asked }) {
  const changes = reads.filter(({ name }, i) => i > 0 && name !== reads[i - 1].name);
  expect(changes.filter(({ hasBound }) => !hasBound)).toEqual([]);
  expect(asked).not.toContain('kernel');
}

function expectToEndOnTheBestWithNoSpareRunning(scripts, { reads, measuring }) {
  const [best] = answering(scripts, CHANGES_UNTIL_SEC * 1000, Infinity);
  if (best === undefined) return;
  expect(reads.at(-1)).toMatchObject({ name: best, hasBound: true });
  const names = Object.keys(scripts);
  const isRunning = (name) => measuring.findLast((line) => line.endsWith(name))?.includes('start');
  expect(names.slice(names.indexOf(best) + 1).filter(isRunning)).toEqual([]);
}

test('a clock uses the best source that is answering', () => {
  const property = (scripts) => {
    const seen = run(scripts);
    expectNoLongGapWhileOneAnswers(scripts, seen);
    expectChangesOnlyToABound(seen);
    expectToEndOnTheBestWithNoSpareRunning(scripts, seen);
  };
  fc.assert(fc.property(worlds, property), { numRuns: 60 });
});
