'use strict';
// Makes docs/monitor.svg. It runs `vmclock monitor` in tmux, against three chronyds on loopback and a
// fake page that migrates once, and draws what is on the screen. Needs Debian, tmux and 70 s.
const { execFileSync } = require('node:child_process');
const { writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { setTimeout: sleep } = require('node:timers/promises');
const { FakeVMClock } = require('vmclock/testing');
const { startChronyServer } = require('../test/support/chrony');

const ROOT = join(__dirname, '..');
const [COLUMNS, ROWS, WIDTH, HEIGHT] = [80, 24, 8, 16];
const COLOURS = {
  0: '#d0d7de',
  1: '#fff',
  2: '#8b949e',
  31: '#ff7b72',
  32: '#3fb950',
  33: '#d29922',
  35: '#d2a8ff',
  36: '#56d4dd',
};

/** Each starts at its cell's top left. As shapes, they join up in whatever font the reader has. */
const STROKES = {
  '─': 'm0 8h8',
  '│': 'm4 0v16',
  '┊': 'm4 2v4m0 4v4',
  '┤': 'm4 0v16m0-8h-4',
  '└': 'm4 0v8h4',
  '╭': 'm4 16v-4q0-4 4-4',
  '╮': 'm4 16v-4q0-4-4-4',
  '╰': 'm4 0v4q0 4 4 4',
  '╯': 'm4 0v4q0 4-4 4',
};
const BARS = '▁▂▃▄▅▆▇█';

async function capture() {
  const tmux = (...args) =>
    execFileSync('tmux', ['-u', '-L', `vmclock-${process.pid}`, ...args], { encoding: 'utf8' });
  const fake = new FakeVMClock({ profile: 'qemu' });
  const servers = [await startChronyServer(), await startChronyServer(), await startChronyServer()];
  const names = servers.map(({ port }) => `127.0.0.1:${port}`).join();
  const flags = ['--path', fake.path, '--ntp', names, '--ntp-trust-own-clock'];
  const command = [process.execPath, join(ROOT, 'dist/cli/main.js'), 'monitor', ...flags];
  tmux('new-session', '-d', '-x', COLUMNS, '-y', ROWS, ...command);
  try {
    await sleep(45_000);
    fake.migrate();
    await sleep(25_000);
    return tmux('capture-pane', '-p', '-e');
  } finally {
    tmux('kill-server');
    for (const { stop } of servers) stop();
    fake.close();
  }
}

function draw(run, column, row, colour) {
  const [xOf, y] = [(i) => (column + i) * WIDTH, row * HEIGHT];
  const strokes = [...run].map((cell, i) =>
    STROKES[cell] ? `M${xOf(i)} ${y}${STROKES[cell]}` : '',
  );
  const bars = [...run].map((cell, i) => {
    const height = ((BARS.indexOf(cell) + 1) * HEIGHT) / 8;
    return height > 0 ? `M${xOf(i)} ${y + HEIGHT}v-${height}h7v${height}z` : '';
  });
  const words = [...run.matchAll(/[^ ─-█]+/g)].map(
    ({ 0: word, index }) => `<text x="${xOf(index)}" y="${y + 12}" fill="${colour}">${word}</text>`,
  );
  return [
    strokes.some(Boolean) && `<path fill="none" stroke="${colour}" d="${strokes.join('')}"/>`,
    bars.some(Boolean) && `<path fill="${colour}" d="${bars.join('')}"/>`,
    ...words,
  ].filter(Boolean);
}

function svgOf(screen) {
  let colour = COLOURS[0];
  const shapes = screen.split('\n').flatMap((line, row) => {
    let column = 0;
    return `m${line}`.split('\x1b[').flatMap((part) => {
      const [, codes, run] = /^([\d;]*)m(.*)/.exec(part);
      for (const code of codes.match(/\d+/g) ?? []) {
        colour = COLOURS[code === '39' ? 0 : code] ?? colour;
      }
      column += run.length;
      return draw(run, column - run.length, row, colour);
    });
  });
  const [width, height] = [COLUMNS * WIDTH + 24, ROWS * HEIGHT + 24];
  return `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}">
<rect width="100%" height="100%" rx="6" fill="#0d1117"/>
<g transform="translate(12 12)" font-family="Menlo,Consolas,'DejaVu Sans Mono',monospace" font-size="13">
${shapes.join('\n')}
</g></svg>\n`;
}

capture().then((screen) => {
  console.log(screen);
  writeFileSync(join(ROOT, 'docs/monitor.svg'), svgOf(screen));
});
