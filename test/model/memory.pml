/* A weak memory for one writer and one reader, with C++'s release and acquire orderings.
 *
 * Every store is kept. A load may return any of a location's stores that is not older than the
 * reader's view of it, so loads and stores to different locations appear in any order. Only the
 * orderings narrow that: a store carries what the writer had released, and the reader takes that
 * into its view when it acquires. The reader stores nothing, so load-store reordering cannot matter.
 */
#define LOCATIONS 5
#define HISTORY 6

typedef View { byte at[LOCATIONS] }
typedef Store { byte value; View carries }
typedef Location { Store stores[HISTORY] }

Location memory[LOCATIONS];
View newest;   /* the index of each location's last store */
View released; /* `newest`, as of the writer's last release fence */
View seen;     /* the reader can load nothing older */
View loaded;   /* what the reader's loads carried, for its next acquire fence */
hidden byte k;

#define OWN(location) memory[location].stores[newest.at[location]].value

inline merge(into, from) {
  for (k : 0 .. LOCATIONS - 1) {
    into.at[k] = (from.at[k] > into.at[k] -> from.at[k] : into.at[k])
  }
}

inline store(location, number, release) {
  d_step {
    memory[location].stores[newest.at[location] + 1].value = number;
    newest.at[location]++;
    if
    :: release -> merge(memory[location].stores[newest.at[location]].carries, newest)
    :: else -> merge(memory[location].stores[newest.at[location]].carries, released)
    fi;
    skip
  }
}

inline load(location, result, acquire) {
  atomic {
    do
    :: seen.at[location] < newest.at[location] -> seen.at[location]++
    :: break
    od;
    result = memory[location].stores[seen.at[location]].value;
    d_step {
      merge(loaded, memory[location].stores[seen.at[location]].carries);
      if
      :: acquire -> merge(seen, memory[location].stores[seen.at[location]].carries)
      :: else
      fi;
      skip
    }
  }
}

inline release_fence(present) {
  d_step { if :: present -> merge(released, newest) :: else fi; skip }
}

inline acquire_fence(present) {
  d_step { if :: present -> merge(seen, loaded) :: else fi; skip }
}
