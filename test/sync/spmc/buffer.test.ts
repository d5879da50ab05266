import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import * as fc from 'fast-check';
import { SPMCBuffer, SPMCOutput } from '../../../lib/sync';
import { thrownBy } from '../../support/clocks';
import { runWorker, startWorker } from '../../support/workers';

const of = (value) => Int32Array.of(value);

test('a read is a view of shared memory, of the kind of the initial value', () => {
  const buffer = new SPMCBuffer(2, Float64Array.of(1.5));
  const { output } = buffer.split();
  expect(output.read()).toEqual(Float64Array.of(1.5));
  expect(output.read().buffer).toBe(buffer.buffer);
  expect(output.read()).toBe(output.read());
});

test('with two buffers for each consumer, no write waits and no held view changes', () => {
  const steps = fc.array(fc.tuple(fc.constantFrom('write', 'write', 'read', 'reopen'), fc.nat(2)), {
    size: 'large',
  });
  fc.assert(
    fc.property(steps, (steps) => {
      const { input, output } = new SPMCBuffer(6, of(0)).split();
      const [outputs, held] = [[output, output.clone(), output.clone()], []];
      let latest = 0;
      for (const [action, who] of steps) {
        if (action === 'write') input.write(of(++latest), { timeoutMs: 0 });
        if (action === 'read') held[who] = { view: outputs[who].read(), value: latest };
        if (action === 'reopen') {
          outputs[who].close();
          [outputs[who], held[who]] = [SPMCOutput.from(output.buffer), undefined];
        }
        expect(held.filter((each) => each && each.view[0] !== each.value)).toEqual([]);
      }
    }),
  );
});

test.each(['read', 'close'])('with too few, the writer waits for a %s', async (release) => {
  const { input, output } = new SPMCBuffer(0, of(0)).split();
  const view = output.read();
  input.write(of(1));
  expect(thrownBy(() => input.write(of(2), { timeoutMs: 10 })).code).toBe('ETIMEDOUT');

  const write = (sync, buffer, ready) => (
    ready(),
    sync.SPMCInput.from(buffer).write(Int32Array.of(3))
  );
  const [doomed, patient] = [startWorker(write, input.buffer), startWorker(write, input.buffer)];
  await Promise.all([doomed.ready, patient.ready, sleep(50)]);
  await doomed.worker.terminate();
  expect(view[0]).toBe(0);
  output[release]();
  await patient.result;
  expect(
    await runWorker((sync, buffer) => sync.SPMCOutput.from(buffer).read()[0], output.buffer),
  ).toBe(3);
});

test('a worker that ends gives its buffer back', async () => {
  const { input } = new SPMCBuffer(0, of(0)).split();
  for (let value = 1; value <= 3; value++) {
    input.write(of(value), { timeoutMs: 0 });
    const { worker, result } = startWorker(
      (sync, buffer) => sync.SPMCOutput.from(buffer).read()[0],
      input.buffer,
    );
    expect((await Promise.all([result, once(worker, 'exit')]))[0]).toBe(value);
  }
});

test('the count of claims may wrap', async () => {
  const churn = (sync) => {
    const buffer = sync.SPMCBuffer.zeroed(0, 1);
    const { input, output } = buffer.split();
    const view = output.read();
    // Each comparison claims the latest buffer twice.
    for (let i = 0; i < 2 ** 21 + 5; i++) buffer.equals(buffer);
    input.write(Uint8Array.of(1));
    const kept = view[0];
    output.close();
    input.write(Uint8Array.of(2), { timeoutMs: 0 });
    return kept;
  };
  expect(await runWorker(churn)).toBe(0);
});

test('a clone is equal until either changes', () => {
  const buffer = new SPMCBuffer(1, of(1));
  buffer.split().input.write(of(2));
  const clone = buffer.clone();
  expect([clone.equals(buffer), clone.split().output.read()]).toEqual([true, of(2)]);
  clone.split().input.write(of(0));
  expect([
    buffer.equals(clone),
    clone.equals(SPMCBuffer.zeroed(1, 4)),
    clone.equals(SPMCBuffer.zeroed(2, 4)),
  ]).toEqual([false, true, false]);
});

test('a closed output and sizes past the limits are refused', () => {
  const { output } = SPMCBuffer.zeroed(1, 1).split();
  output.read();
  output[Symbol.dispose]();
  expect([thrownBy(() => output.read()).code, thrownBy(() => output.clone()).code]).toEqual([
    'EBADF',
    'EBADF',
  ]);
  expect(() => SPMCBuffer.zeroed(1023, 1)).toThrow(/readBuffers/);
  expect(() => SPMCBuffer.zeroed(100, 2 ** 26)).toThrow(/1 GiB/);
});
