'use strict';
// Judges what the hosts did by the true time, which no host's clock has: the machine's monotonic
// clock, which all of their processes share.

const by = (field) => (a, b) => (a[field] < b[field] ? -1 : 1);

/** The writes whose stamp is not above that of every operation that had ended before they began. */
function countOutOfOrder(writes, operations) {
  const ended = operations.toSorted(by('endNs'));
  let [next, highest, count] = [0, 0n, 0];
  for (const { startNs, stamp } of writes.toSorted(by('startNs'))) {
    for (; ended[next]?.endNs < startNs; next++) {
      if (ended[next].stamp > highest) highest = ended[next].stamp;
    }
    if (stamp <= highest) count++;
  }
  return count;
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
    alteredStamps: reads.filter(({ stamp }) => !written.has(stamp)).length,
    terms: terms.length,
    overlaps: countOverlaps(terms),
    sharedTokens: terms.length - new Set(terms.map(({ token }) => token)).size,
    failures: all('failures'),
  };
}

module.exports = { check };
