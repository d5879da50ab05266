'use strict';
// Does what the host asks: runs shell commands, and keeps witnesses for it to question.
const { exec, fork } = require('node:child_process');
const { once } = require('node:events');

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
