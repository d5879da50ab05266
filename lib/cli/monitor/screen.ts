import type { Size } from './view';

/** To the alternate screen, with no cursor and no wrapping at the margin; and back. */
const ENTER = '\x1b[?1049h\x1b[?25l\x1b[?7l';
const LEAVE = '\x1b[?7h\x1b[?25h\x1b[?1049l';
const ERASE_LINE = '\x1b[2K';
const [CTRL_C, CTRL_D, CTRL_Z, CTRL_BACKSLASH] = ['\x03', '\x04', '\x1a', '\x1c'];
const QUIT_KEYS = ['q', 'Q', CTRL_C, CTRL_D, CTRL_BACKSLASH];

/** In raw mode, Ctrl-Z is left to us. The terminal would stop the job, with npx if that ran us. */
const WHOLE_JOB = 0;

/** The whole terminal, until it is closed or the process exits. */
export class Screen {
  #frameOf: (size: Size) => string[] = () => [];

  constructor(onQuit: () => void) {
    process.on('exit', this.close).on('SIGTSTP', this.#onStopSignal).on('SIGQUIT', onQuit);
    process.stdout.on('resize', this.#draw);
    if (process.stdin.isTTY) {
      // The terminal has gone, and SIGHUP may not come.
      process.stdin.on('end', onQuit).on('error', onQuit);
      process.stdin.setEncoding('latin1').on('data', (keys: string) => {
        // A function key sends a sequence, which may end in Q.
        if (keys.startsWith('\x1b')) return;
        if (QUIT_KEYS.some((key) => keys.includes(key))) onQuit();
        else if (keys.includes(CTRL_Z) && process.platform !== 'win32') this.#suspend(WHOLE_JOB);
      });
    }
    take();
  }

  /** Draws now, and again at each resize. */
  show(frameOf: (size: Size) => string[]): void {
    this.#frameOf = frameOf;
    this.#draw();
  }

  readonly close = (): void => {
    process.off('exit', this.close).off('SIGTSTP', this.#onStopSignal);
    process.stdout.off('resize', this.#draw);
    giveBack();
  };

  readonly #draw = (): void => {
    // A serial console may not know its size.
    const size = { columns: process.stdout.columns || 80, rows: process.stdout.rows || 24 };
    const lines = this.#frameOf(size);
    const rows = Array.from(
      { length: size.rows },
      (_, i) => `\x1b[${i + 1};1H${ERASE_LINE}${lines[i] ?? ''}`,
    );
    process.stdout.write(rows.join(''));
  };

  readonly #onStopSignal = (): void => this.#suspend(process.pid);

  #suspend(pid: number): void {
    giveBack();
    // With no listener the signal stops us here, until the job is continued.
    process.off('SIGTSTP', this.#onStopSignal).kill(pid, 'SIGTSTP');
    process.on('SIGTSTP', this.#onStopSignal);
    take();
    // The window may have changed while another job had it.
    process.emit('SIGWINCH', 'SIGWINCH');
    this.#draw();
  }
}

function take(): void {
  if (process.stdin.isTTY) process.stdin.setRawMode(true);
  process.stdout.write(ENTER);
}

function giveBack(): void {
  process.stdout.write(LEAVE);
  if (process.stdin.isTTY) process.stdin.setRawMode(false);
}
