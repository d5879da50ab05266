'use strict';
// Judges what the hosts did by the true time, which no host's clock has: the machine's monotonic
// clock, which all of their processes share.

const by = (field) => (a, b) => (a[field] < b[field] ? -1 : 1);

/** Pairs each of `later` with the highest stamp of the operations that had ended before it began. */
function withHighestBefore(later, operations) {
  const ended = operations.toSorted(by('endNs'));
  let [next, highest] = [0, 0n];
  return later.toSorted(by('startNs')).map((operation) => {
    for (; ended[next]?.endNs < operation.startNs; next++) {
      if (ended[next].stamp > highest) highest = ended[next].stamp;
    }
    return [operation, highest];
  });
}

function countOutOfOrder(writes, operations) {
  return withHighestBefore(writes, operations).filter(([{ stamp }, highest]) => stamp <= highest)
    .length;
}

/** The reads that missed a write to their key, though a stamp as late as its had been seen. */
function countStale(reads, writes) {
  const isStale = ([read, highest]) =>
    writes.some(({ key, stamp }) => key === read.key && stamp > read.stamp && stamp <= highest);
  return withHighestBefore(reads, [...writes, ...reads]).filter(isStale).length;
}

/** The terms in which a leader acted before an earlier one had stopped. */
function countOverlaps(terms) {
  const overlaps = (term) =>
    terms.some((other) => other.token < term.token && other.endNs >= term.startNs);
  return terms.filter(overlaps).length;
}

function check(histories) {
  const all = (name) => histories.flatMap((history) => history[name]);
  const [writes, reads, terms] = [all('writes'), all('reads'), all('terms')];
  const written = new Set(writes.map(({ stamp }) => stamp));
  return {
    writes: writes.length,
    afterAcknowledgement: countOutOfOrder(writes, writes),
    afterRead: countOutOfOrder(writes, reads),
    staleReads: countStale(reads, writes),
    alteredStamps: reads.filter(({ stamp }) => !written.has(stamp)).length,
    terms: terms.length,
    renewedTerms: terms.filter(({ wasRenewed }) => wasRenewed).length,
    overlaps: countOverlaps(terms),
    sharedTokens: terms.length - new Set(terms.map(({ token }) => token)).size,
    failures: all('failures'),
  };
}

module.exports = { check };
