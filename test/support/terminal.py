"""Runs a program on a pseudo-terminal of 80 by 24, and copies what it writes to standard output.

Each line of standard input is JSON: {"keys": "q"}, {"size": [COLUMNS, ROWS]}, {"signal": 15} or
{"stopForSec": 1}.
At the end, standard error gets the exit code and whether the terminal's modes are as they were.
"""

import fcntl
import json
import os
import select
import signal
import struct
import subprocess
import sys
import termios
import time

master, slave = os.openpty()


def resize(columns, rows):
    fcntl.ioctl(master, termios.TIOCSWINSZ, struct.pack("4H", rows, columns, 0, 0))


resize(80, 24)
modes = termios.tcgetattr(master)
program = subprocess.Popen(
    sys.argv[1:],
    stdin=slave,
    stdout=slave,
    stderr=slave,
    start_new_session=True,
    preexec_fn=lambda: fcntl.ioctl(0, termios.TIOCSCTTY, 0),
)
orders = open(0, "rb", buffering=0)

while True:
    ended = program.poll() is not None
    ready, _, _ = select.select([master, orders], [], [], 0.02)
    if master in ready:
        os.write(1, os.read(master, 65536))
    elif ended:
        break
    if orders in ready:
        order = json.loads(orders.readline() or '{"signal": 9}')
        if "keys" in order:
            os.write(master, order["keys"].encode())
        if "size" in order:
            resize(*order["size"])
        if "signal" in order:
            program.send_signal(order["signal"])
        if "stopForSec" in order:
            program.send_signal(signal.SIGSTOP)
            os.waitid(os.P_PID, program.pid, os.WSTOPPED | os.WEXITED | os.WNOWAIT)
            time.sleep(order["stopForSec"])
            program.send_signal(signal.SIGCONT)

restored = termios.tcgetattr(master) == modes
json.dump({"code": program.returncode, "restored": restored}, sys.stderr)
