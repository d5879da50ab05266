// Tells a daemon that has stopped from one that is only without a bound, as after a migration.
//
// A live daemon writes at least once a second, which moves its segment's generation. Its silence is
// counted in reviews and not in time, so that a pause of the whole VM is not taken for one.

const SILENT_REVIEWS = 2;
/** A daemon that writes but gives no bound for this long is as good as stopped. */
const FAILING_REVIEWS = 30;
const LONGEST_PROBATION_REVIEWS = 32;
/** A daemon that has done well for this long is forgiven its earlier stops. */
const FORGIVEN_REVIEWS = 300;

export interface Sighting {
  /** Undefined if the segment cannot be read, as when its writer was killed in mid-update. */
  generation: number | undefined;
  /** Of the data, if it has a time. */
  ageNs: number | undefined;
  /** Whether the daemon gives no bound. */
  failing: boolean;
}

export class Heartbeat {
  #seen = false;
  #generation: number | undefined;
  #silentReviews = 0;
  #ageSec = 0;
  #failingReviews = 0;
  #goodReviews = 0;
  /** Doubles at each stop, so that a daemon in a crash loop does not take its readers with it. */
  #probationReviews = 1;

  note({ generation, ageNs, failing }: Sighting): void {
    const ageSec = ageNs === undefined ? undefined : Math.max(Math.floor(ageNs / 1e9), 0);
    const wasRunning = this.#seen && !this.hasStopped;
    if (!this.#seen) this.#silentReviews = ageSec ?? 0;
    else if (generation !== undefined && generation !== this.#generation) this.#silentReviews = 0;
    // A daemon that starts afresh may come back with the same generation.
    else this.#silentReviews = Math.min(this.#silentReviews + 1, ageSec ?? Infinity);
    this.#seen = true;
    this.#ageSec = ageSec ?? 0;
    this.#generation = generation ?? this.#generation;

    this.#failingReviews = failing ? this.#failingReviews + 1 : 0;
    const { hasStopped } = this;
    this.#goodReviews = failing || hasStopped ? 0 : this.#goodReviews + 1;
    if (wasRunning && hasStopped) {
      this.#probationReviews = Math.min(2 * this.#probationReviews, LONGEST_PROBATION_REVIEWS);
    }
    if (this.#goodReviews >= FORGIVEN_REVIEWS) this.#probationReviews = 1;
  }

  /** For a segment that is no longer there. */
  forget(): void {
    this.#seen = false;
    this.#silentReviews = this.#failingReviews = this.#goodReviews = 0;
  }

  get hasStopped(): boolean {
    return this.#silentReviews >= SILENT_REVIEWS || this.#failingReviews >= FAILING_REVIEWS;
  }

  /** Whether it is worth leaving a good bound for. */
  get isSteady(): boolean {
    // A clock that is seldom read may find a write that is new to it, and yet was the daemon's last.
    const isWriting = this.#silentReviews === 0 && this.#ageSec < SILENT_REVIEWS;
    return isWriting && this.#goodReviews >= this.#probationReviews;
  }
}
