import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { tempPath } from '../../support/cleanup';
import { ROOT, runScript } from '../../support/processes';

/** From appendix A of RFC 5297: the key, the plaintext, the headers, and last the output. */
const VECTORS = [
  [
    'fffefdfcfbfaf9f8f7f6f5f4f3f2f1f0f0f1f2f3f4f5f6f7f8f9fafbfcfdfeff',
    '112233445566778899aabbccddee',
    '101112131415161718191a1b1c1d1e1f2021222324252627',
    '85632d07c6e8f37f950acd320a2ecc9340c02b9690c4dc04daef7f6afe5c',
  ],
  [
    '7f7e7d7c7b7a79787776757473727170404142434445464748494a4b4c4d4e4f',
    '7468697320697320736f6d6520706c61696e7465787420746f20656e6372797074207573696e67205349562d414553',
    '00112233445566778899aabbccddeeffdeaddadadeaddadaffeeddccbbaa99887766554433221100',
    '102030405060708090a0',
    '09f911029d74e35bd84156c5635688c0',
    '7bdb6e3b432667eb06f4d14bff2fbd0fcb900f2fddbe404326601965c889bf17dba77ceb094fa663b7a3f748ba8af829ea64ad544a272e9c485b62a3fd5c0d',
  ],
];

test("AES-SIV gives the RFC's vectors, agrees with another library, and notices each changed byte", async () => {
  const addon = tempPath('aes-siv.node');
  const flags = ['-std=c++17', '-shared', '-fPIC', '-Wall', '-Wextra', '-Werror', '-Inative'];
  const headers = ['-isystem', 'node_modules/node-api-headers/include'];
  execFileSync('g++', [...flags, ...headers, join(__dirname, 'aes-siv-addon.cc'), '-o', addon], {
    cwd: ROOT,
  });

  const outputs = await runScript(
    `const assert = require('node:assert/strict');
     const { createHash } = require('node:crypto');
     const { aessiv } = await import('@noble/ciphers/aes.js');
     const { encrypt, decrypt } = require(process.env.ADDON);
     let seed = 0;
     const bytes = (outputLength) => createHash('shake128', { outputLength }).update(String(seed++)).digest();
     for (let length = 0; length <= 70; length++) {
       const [key, text, ...headers] = [32, length, (length * 7) % 71, 16].map(bytes);
       const sealed = encrypt(key, text, ...headers);
       assert.deepEqual(sealed, Buffer.from(aessiv(key, ...headers).encrypt(text)));
       assert.deepEqual(decrypt(key, sealed, ...headers), text);
       assert.equal(decrypt(key, sealed.subarray(1), ...headers), null);
       for (const part of [sealed, ...headers]) {
         for (let i = 0; i < part.length; i++) {
           part[i] ^= 1 << i % 8;
           assert.equal(decrypt(key, sealed, ...headers), null);
           part[i] ^= 1 << i % 8;
         }
       }
     }
     return ${JSON.stringify(VECTORS)}.map((vector) =>
       encrypt(...vector.slice(0, -1).map((hex) => Buffer.from(hex, 'hex'))).toString('hex'));`,
    { ADDON: addon },
  );
  expect(outputs).toEqual(VECTORS.map((vector) => vector.at(-1)));
});
