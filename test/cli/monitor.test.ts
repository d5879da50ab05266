import { constants } from 'node:os';
import { stripVTControlCharacters } from 'node:util';
import fc from 'fast-check';
import { barPlot, baseOf, linePlot } from '../../lib/cli/monitor/plot';
import { CODES } from '../../lib/clock/diagnosis';
import { frameOf } from '../../lib/cli/monitor/view';
import { sampleOf } from '../../lib/cli/output';
import { newFake, openClock } from '../support/clocks';
import { NO_DAEMON, startCommand } from '../support/kernel';
import { newServer } from '../support/ntp';
import { eventually } from '../support/processes';
import { startOnTerminal } from '../support/terminal';

const { SIGTERM, SIGQUIT, SIGTSTP } = constants.signals;
const FAST = ['monitor', '--interval', '50ms'];
const LEAVES_SCREEN = '\x1b[?7h\x1b[?25h\x1b[?1049l';

/** The rows of the last frame that has been drawn whole. */
function screenOf({ written }) {
  const frame = written().split('\x1b[1;1H').at(-2) ?? '';
  return frame.split(/.\[\d+;1H/).map(stripVTControlCharacters);
}
const shows = (terminal, pattern) =>
  eventually(() => expect(screenOf(terminal).join('\n')).toMatch(pattern));
const fills = (terminal, columns, rows) =>
  eventually(() => {
    const screen = screenOf(terminal);
    expect([Math.max(...screen.map((row) => row.length)), screen.length]).toEqual([columns, rows]);
  });

test('it plots, marks a migration, lists the servers and follows a resize', async () => {
  const [fake, { name }] = [newFake({ profile: 'qemu' }), await newServer()];
  const ntp = ['--ntp', name, '--ntp-poll', '100ms', '--ntp-max-drift', '1000'];
  const terminal = startOnTerminal([...FAST, '--path', fake.path, ...ntp]);
  await shows(terminal, new RegExp(`^synchronized[^]*█[^]*Offset[^]*\n${name} +agrees`));
  await fills(terminal, 80, 24);
  fake.migrate();
  await shows(terminal, /Migrations seen: 1[^]*┊[^]*└[─×]*▲/);
  terminal.send({ size: [120, 40] });
  await fills(terminal, 120, 40);
  terminal.send({ size: [50, 12] });
  await fills(terminal, 50, 12);
  expect(terminal.written()).toContain('\x1b[32m');
});

test.each([{ keys: 'q' }, { keys: '\x03' }, { signal: SIGTERM }, { signal: SIGQUIT }])(
  'it restores the terminal after %j',
  async (order) => {
    const terminal = startOnTerminal([...FAST, '--path', newFake().path], { NO_COLOR: '1' });
    await shows(terminal, /synchronized/);
    terminal.send(order);
    const { written, ...result } = await terminal.done;
    expect(result).toEqual({ code: 0, restored: true });
    expect(written.slice(-LEAVES_SCREEN.length)).toBe(LEAVES_SCREEN);
    expect(written).not.toMatch(/\[\d+m/);
  },
);

test('with no bound it gives the whole reason, and marks the axis', async () => {
  await shows(startOnTerminal(FAST, { KERNEL_ESTIMATE: NO_DAEMON }), /VMCLOCK_NTP[^]*└[─×]*×\n/);
});

test('it shows the present however long the interval, and a function key does not end it', async () => {
  const fake = newFake();
  const terminal = startOnTerminal(['monitor', '--interval', '1h', '--path', fake.path]);
  await shows(terminal, /^synchronized[^]*-68 h/);
  terminal.send({ keys: '\x1bOQ' });
  fake.setStatus('unknown');
  await shows(terminal, /^unknown/);
});

test('it leaves a gap for the time that it was stopped, and gives the terminal back if it can', async () => {
  const terminal = startOnTerminal(['monitor', '--interval', '200ms', '--path', newFake().path]);
  await shows(terminal, /█/);
  terminal.send({ stopForSec: 1 });
  await shows(terminal, / 0┤.*[▁-█] {2,}[▁-█]/);
  terminal.send({ signal: SIGTSTP });
  await eventually(() => expect(terminal.written()).toContain(LEAVES_SCREEN));
});

test('into a pipe it gives the reason for having no bound, once', async () => {
  const { output } = startCommand(FAST, { KERNEL_ESTIMATE: NO_DAEMON });
  await eventually(() => expect(output.stdout).toMatch(/(no bound[^]*){3}/));
  expect(output.stderr).toMatch(/^vmclock: .*VMCLOCK_NTP.*\n$/);
});

test('an offset far from zero is plotted about its latest value', () => {
  expect([[1e9, 1e9 + 50, undefined], [1e9, 2e9], [5], []].map(baseOf)).toEqual([
    1e9 + 50,
    0,
    0,
    0,
  ]);
});

test('into a pipe it prints plain lines, until the pipe closes', async () => {
  const fake = newFake();
  const { prints, child, done } = startCommand([...FAST, '--path', fake.path]);
  await prints('\n');
  fake.migrate();
  await prints('migration');
  child.stdout.destroy();
  const { code, stdout } = await done;
  expect([code, stdout]).toEqual([0, stripVTControlCharacters(stdout)]);
  expect(stdout).toMatch(/^\S+Z {2}\+\/- \S+ .s {2}synchronized {2}vmclock {2}offset [+-]\d/);
});

test('--json prints an object on each line', async () => {
  const { prints, output } = startCommand([...FAST, '--json', '--path', newFake().path]);
  await prints('\n');
  expect(JSON.parse(output.stdout.split('\n')[0])).toMatchObject({
    status: 'synchronized',
    systemOffsetNs: expect.any(Number),
    lostBound: false,
    disruptions: 0,
  });
});

test('the plots are to scale, and leave a gap where there was no bound', () => {
  const drawn = ({ range, cells }) => [range, ...cells.map((row) => row.join(''))];
  expect(drawn(barPlot([1, 250, undefined, 750, 1000], 2))).toEqual([[0, 1000], '   ▄█', '▁▄ ██']);
  expect(drawn(linePlot([-100, 100, 0, undefined, -100], 3))).toEqual([
    [-100, 100],
    ' ╭╮  ',
    ' │╰  ',
    '─╯  ─',
  ]);
});

test('a frame fits any window, whatever it shows', () => {
  const clock = openClock({ path: newFake().path });
  const [sample, diagnostics] = [sampleOf(clock), clock.diagnostics()];
  const ns = (min) => fc.option(fc.double({ min, max: 2 ** 63, noNaN: true }), { nil: undefined });
  const server = fc
    .record({ server: fc.string({ maxLength: 99, size: 'max' }), errorNs: ns(0) })
    .map((report) => ({ ...report, [CODES]: {} }));
  const period = fc.record({
    index: fc.nat(99),
    sample: fc.constant(sample),
    diagnostics: fc.array(server).map((servers) => ({ ...diagnostics, sources: [{ servers }] })),
    worstErrorNs: ns(0),
    offsetNs: ns(-(2 ** 63)),
    lostBound: fc.boolean(),
    disruptions: fc.nat(1),
  });
  const periods = fc.array(period, { minLength: 1 });
  const size = fc.record({
    columns: fc.integer({ min: 1, max: 140 }),
    rows: fc.integer({ min: 1, max: 50 }),
  });
  fc.assert(
    fc.property(periods, fc.integer({ min: 50, max: 36e5 }), size, (periods, periodMs, size) => {
      const frame = frameOf({ periods, periodMs, disruptions: 0 } as never, size);
      expect(frame.length).toBeLessThanOrEqual(size.rows);
      expect(frame.filter((row) => row.length > size.columns || /┤.*undef/.test(row))).toEqual([]);
    }),
    { seed: 1, numRuns: 200 },
  );
});
