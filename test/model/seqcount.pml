/* native/core/shm/seqcount.h, seqlock.h and latch.h, function by function. check.js reads each ordering
 * from the C++ and defines it here as 1 or 0, and picks SEQLOCK, LATCH or INVALIDATE. */
#include "memory.pml"

#define COUNT 0
#define WORD(copy, index) (1 + 2 * (copy) + (index))

inline ReadBegin(begin) { load(COUNT, begin, READ_BEGIN_ACQUIRE) }

inline Moved(begin, moved) {
  acquire_fence(MOVED_FENCE);
  load(COUNT, moved, 0);
  moved = (moved != begin)
}

inline WriteBegin() { store(COUNT, (OWN(COUNT) | 1), 0); release_fence(WRITE_BEGIN_FENCE) }
inline WriteBeginAside(count) { count = OWN(COUNT); release_fence(ASIDE_FENCE) }
inline WriteEnd() { store(COUNT, (OWN(COUNT) + 1), WRITE_END_RELEASE) }

inline Invalidate() {
  store(COUNT, (OWN(COUNT) + 2), INVALIDATE_RELEASE);
  release_fence(INVALIDATE_FENCE)
}

inline StoreWords(copy, number) { store(WORD(copy, 0), number, 0); store(WORD(copy, 1), number, 0) }
inline LoadWords(copy) { load(WORD(copy, 0), first, 0); load(WORD(copy, 1), second, 0) }

/* It may stop for good at any step, since the reader can run to its end from each. */
active proctype writer() {
  byte n, count;
#if defined(SEQLOCK)
  for (n : 1 .. 2) { WriteBegin(); StoreWords(0, n); WriteEnd() }
#elif defined(LATCH)
  for (n : 1 .. 4) { WriteBeginAside(count); StoreWords(((count + 1) & 1), n); WriteEnd() }
#else
  store(WORD(0, 0), 1, 0); Invalidate(); store(WORD(0, 1), 1, 0)
#endif
}

/* A read that is accepted holds exactly the write that its count names. */
active proctype reader() {
  byte begin, first, second, moved;
  ReadBegin(begin);
#if defined(SEQLOCK)
  LoadWords(0); Moved(begin, moved);
  assert(moved || (begin & 1) || (first == begin / 2 && second == begin / 2))
#elif defined(LATCH)
  LoadWords((begin & 1)); Moved(begin, moved);
  assert(moved || (first == begin && second == begin))
#else
  LoadWords(0); Moved(begin, moved);
  assert(moved || first >= second)
#endif
}
