'use strict';
const { setTimeout: sleep } = require('node:timers/promises');
const { Clock } = require('vmclock');
const { FakeVMClock } = require('vmclock/testing');
const { heading, median, percentile, row } = require('./harness');

async function overshootUs(clock, targetNs, wait) {
  await wait(targetNs);
  return Number(clock.now().earliest - targetNs) / 1000;
}

async function cpuShare(work) {
  const [usage, startMs] = [process.cpuUsage(), performance.now()];
  await work();
  const { user, system } = process.cpuUsage(usage);
  return (user + system) / 1000 / (performance.now() - startMs);
}

async function oneAtATime(maxErrorNs) {
  const fake = new FakeVMClock({ maxErrorNs });
  const clock = Clock.open({ source: 'vmclock', path: fake.path });
  const commitWait = (targetNs) => clock.waitUntilPast(targetNs);
  const timerLoop = async (targetNs) => {
    while (!clock.isPast(targetNs)) await sleep(1);
  };
  const [ours, baseline] = [[], []];
  for (let i = 0; i < 500; i++) {
    ours.push(await overshootUs(clock, clock.now().latest, commitWait));
    baseline.push(await overshootUs(clock, clock.now().latest, timerLoop));
  }
  const value = median(ours);
  const remark = `${(value / median(baseline)).toPrecision(2)} x a setTimeout loop`;
  const name = `median overshoot, bound ${maxErrorNs / 1000} us`;
  row(name, `${value.toFixed(1)} us`, remark, { value, target: 100 });
  fake.close();
}

async function manyAtOnce() {
  const WAITS = 10_000;
  const fake = new FakeVMClock();
  const clock = Clock.open({ source: 'vmclock', path: fake.path });
  const commitWait = (targetNs) => clock.waitUntilPast(targetNs);
  // Shuffled over 200 ms, and far enough ahead that all are pending before the first is due.
  const firstNs = clock.now().latest + 300_000_000n;
  const startMs = performance.now();
  const waits = Array.from({ length: WAITS }, (_, i) =>
    overshootUs(clock, firstNs + BigInt((i * 7919) % WAITS) * 20_000n, commitWait),
  );
  const eachUs = ((performance.now() - startMs) * 1000) / WAITS;
  const overshoots = await Promise.all(waits);
  const value = median(overshoots);
  const remark = `p99 ${percentile(overshoots, 0.99).toFixed(0)} us, ${eachUs.toFixed(1)} us to add one`;
  row('median overshoot, 10,000 pending', `${value.toFixed(1)} us`, remark, { value, target: 100 });
  fake.close();
}

async function watching() {
  const fake = new FakeVMClock({ profile: 'firecracker' });
  const clock = Clock.open({ path: fake.path });
  const percentWhile = async (start) => {
    const stop = start();
    await sleep(300);
    const share = await cpuShare(() => sleep(2000));
    stop();
    return 100 * share;
  };
  const listen = () => {
    clock.on('disruption', () => {});
    return () => clock.removeAllListeners();
  };
  const idle = () => {
    const timer = setInterval(() => {}, 80);
    return () => clearInterval(timer);
  };
  const [ours, floor] = [[], []];
  for (let round = 0; round < 3; round++) {
    ours.push(await percentWhile(listen));
    floor.push(await percentWhile(idle));
  }
  const value = median(ours);
  const remark = `${(value / median(floor)).toPrecision(2)} x an empty timer`;
  row('watching by timer, share of a core', `${value.toFixed(2)} %`, remark, {
    value,
    target: 0.5,
  });
}

async function main() {
  heading('Waiting and watching');
  for (const maxErrorNs of [20_000, 200_000, 900_000]) await oneAtATime(maxErrorNs);
  await manyAtOnce();
  await watching();
}

main();
