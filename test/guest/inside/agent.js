'use strict';
// Does what the host asks: runs shell commands, and keeps witnesses for it to question.
const { exec, fork } = require('node:child_process');
const { once } = require('node:events');
const { connect } = require('node:net');
const { json } = require('node:stream/consumers');

const witnesses = [];

const ORDERS = {
  shell: (command) =>
    new Promise((resolve) =>
      exec(command, (error, stdout, stderr) => resolve({ code: error?.code ?? 0, stdout, stderr })),
    ),
  startWitness: (env) =>
    witnesses.push(fork('/inside/witness.js', { env: { ...process.env, ...env } })) - 1,
  async ask(witness, ...question) {
    witnesses[witness].send(question);
    const [{ result, error }] = await once(witnesses[witness], 'message');
    if (error) throw new Error(error);
    return result;
  },
  /** See app.js. Null while the app is not running. */
  askApp: () => json(connect(8080, '127.0.0.1')).catch(() => null),
};

const send = require('./port')(1, async (line) => {
  const [order, ...args] = JSON.parse(line);
  try {
    send(JSON.stringify({ result: await ORDERS[order](...args) }));
  } catch (error) {
    send(JSON.stringify({ error: error.stack }));
  }
});
send('{}');
