import { addon } from '../../addon';
import { checkFunction, checkInteger } from '../../arguments';
import { closedError } from '../../errors';
import { type AsyncOptions, Deadline, isPromise } from '../blocking';
import { IntervalTree, type Range } from './interval-tree';
import { type Member, RangeSet } from './range-set';
import {
  type InvalidateCallback,
  type InvalidationNotice,
  Subscriber,
  type Subscription,
} from './subscription';

/** An invalidation in progress. Until it is finished, reads of its range wait. */
export interface Invalidation extends Range, Disposable {
  finish(): void;
}

const EVERYTHING = { start: 0, end: Infinity };

class Running implements Invalidation, Member {
  place = 0;
  #finished = false;

  constructor(
    readonly id: number,
    readonly start: number,
    readonly end: number,
    readonly touched: Subscriber[],
    readonly onFinish: (running: Running) => void,
  ) {}

  finish(): void {
    if (this.#finished) return;
    this.#finished = true;
    this.onFinish(this);
  }

  [Symbol.dispose](): void {
    this.finish();
  }
}

/**
 * Collision-retry over ranges, for one thread's async tasks: a slow read goes ahead with no lock,
 * and learns afterwards whether its range was changed under it.
 */
export class IntervalNotifier {
  readonly #tree = new IntervalTree<Subscriber>();
  readonly #running = new RangeSet<Running>();
  #nextId = 0;
  #released = false;

  constructor() {
    addon();
  }

  /** Watches `[start, end)`. Invalidations already under way do not call back, but are waited out. */
  subscribe(start: number, end: number, invalidate: InvalidateCallback): Subscription {
    this.#checkRange(start, end);
    checkFunction('invalidate', invalidate);
    const subscriber = new Subscriber(this.#nextId++, start, end, invalidate, this.#remove);
    for (const running of this.#running.overlapping(subscriber)) {
      running.touched.push(subscriber);
      subscriber.enterInvalidation();
    }
    this.#tree.insert(subscriber);
    return subscriber;
  }

  /** Tells the subscribers in `[start, end)`, and resolves once their callbacks have. */
  async invalidateStart(start: number, end: number, options?: AsyncOptions): Promise<Invalidation> {
    const deadline = Deadline.async("a subscriber's callback", options);
    const running = this.#begin(start, end);
    try {
      await tellAll(
        running.touched,
        { start, end, reason: 'invalidate', blocking: true },
        deadline,
      );
      deadline.signal?.throwIfAborted();
      return running;
    } catch (error) {
      running.finish();
      throw error;
    }
  }

  /** The non-blocking form. If a subscriber refuses, nothing has begun and this gives undefined. */
  tryInvalidateStart(start: number, end: number): Invalidation | undefined {
    const running = this.#begin(start, end);
    const notice = { start, end, reason: 'invalidate', blocking: false } as const;
    let accepted = false;
    try {
      accepted = running.touched.every(({ closed, callback }) => {
        const answer = closed || callback(notice);
        // Nobody waits for it, and left alone its rejection would end the process.
        if (isPromise(answer)) Promise.resolve(answer).catch(() => undefined);
        return answer !== false && !isPromise(answer);
      });
      return accepted ? running : undefined;
    } finally {
      if (!accepted) running.finish();
    }
  }

  /** Runs `change` inside an invalidation of `[start, end)`. */
  async invalidate<T>(
    start: number,
    end: number,
    change: () => T | PromiseLike<T>,
    options?: AsyncOptions,
  ): Promise<T> {
    checkFunction('change', change);
    const invalidation = await this.invalidateStart(start, end, options);
    try {
      options?.signal?.throwIfAborted();
      return await change();
    } finally {
      invalidation.finish();
    }
  }

  /** Tells every subscriber that its range is gone for good, and closes them all. */
  async release(options?: AsyncOptions): Promise<void> {
    const deadline = Deadline.async("a subscriber's callback", options);
    if (this.#released) return;
    const running = this.#begin(EVERYTHING.start, EVERYTHING.end);
    this.#released = true;
    const told = tellAll(
      running.touched,
      { ...EVERYTHING, reason: 'release', blocking: true },
      deadline,
    );
    for (const subscriber of running.touched) subscriber.close();
    running.finish();
    await told;
  }

  #begin(start: number, end: number): Running {
    this.#checkRange(start, end);
    const touched = this.#tree.overlapping({ start, end });
    for (const subscriber of touched) subscriber.enterInvalidation();
    const running = new Running(this.#nextId++, start, end, touched, this.#finish);
    this.#running.add(running);
    return running;
  }

  readonly #finish = (running: Running): void => {
    this.#running.remove(running);
    for (const subscriber of running.touched) subscriber.leaveInvalidation();
  };

  readonly #remove = (subscriber: Subscriber): void => this.#tree.remove(subscriber);

  #checkRange(start: number, end: number): void {
    if (this.#released) throw closedError('IntervalNotifier');
    checkInteger('start', start, 0, Number.MAX_SAFE_INTEGER - 1);
    if (end !== Infinity) checkInteger('end', end, start + 1, Number.MAX_SAFE_INTEGER);
  }
}

/** Calls back at once. One subscriber's failure does not keep the others from being told. */
async function tellAll(
  subscribers: Subscriber[],
  notice: InvalidationNotice,
  deadline: Deadline,
): Promise<void> {
  const pending: PromiseLike<unknown>[] = [];
  const errors: unknown[] = [];
  // A copy, because a callback may subscribe.
  for (const subscriber of [...subscribers]) {
    try {
      const answer = subscriber.closed || subscriber.callback(notice);
      // Another library's `then` may return nothing, or need both of its arguments.
      if (isPromise(answer)) {
        pending.push(Promise.resolve(answer).catch((error: unknown) => errors.push(error)));
      }
    } catch (error) {
      errors.push(error);
    }
  }
  if (pending.length > 0) await deadline.until(Promise.all(pending));
  if (errors.length > 0) throw errors[0];
}
