import * as fs from 'node:fs';
import { dirname, join } from 'node:path';
import { tempFolder } from './support/cleanup';
import { newFake } from './support/clocks';
import { COMMAND, ROOT, startNode } from './support/processes';

const pages = ['README.md', ...fs.readdirSync(join(ROOT, 'docs')).map((name) => `docs/${name}`)];
const read = (page) => fs.readFileSync(join(ROOT, page), 'utf8');
const samples = pages.flatMap((page) =>
  [...read(page).matchAll(/^```js\n([^]*?)^```/gm)].map(([, code], i) => ({
    page,
    number: i + 1,
    code,
  })),
);

test.each(samples)('sample $number in $page runs', async ({ code }) => {
  // A project of its own, which has the package installed and takes the files that samples write.
  const project = tempFolder();
  fs.mkdirSync(join(project, 'node_modules'));
  fs.symlinkSync(ROOT, join(project, 'node_modules/vmclock'));
  for (const name of ['@opentelemetry', 'pino', 'temporal-polyfill']) {
    fs.symlinkSync(join(ROOT, 'node_modules', name), join(project, 'node_modules', name));
  }
  fs.writeFileSync(join(project, 'sample.mjs'), code);
  const { done } = startNode(['sample.mjs'], { VMCLOCK_PATH: newFake().path }, project);
  expect(await done).toMatchObject({ code: 0, stderr: '' });
});

test.each(read('docs/command.md').match(/^vmclock .*/gm))('%s runs', async (line) => {
  const project = tempFolder();
  fs.writeFileSync(join(project, 'package.json'), '{ "scripts": { "test": "true" } }');
  const args = [COMMAND, ...line.split(' ').slice(1)];
  const { child, prints, done } = startNode(args, { VMCLOCK_PATH: newFake().path }, project);
  if (/simulate(?!.* -- )/.test(line)) await prints('\n').then(() => child.kill('SIGINT'));
  expect((await done).code).toBe(0);
});

test.each(pages)('the links in %s lead somewhere', (page) => {
  const anchorsOf = (target) =>
    [...read(target).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w ]/g, '')
        .replace(/ /g, '-'),
    );
  const broken = [...read(page).matchAll(/\]\(([^#)]*)#?([^)]*)\)/g)].filter(([, file, anchor]) => {
    const target = file ? join(dirname(page), file) : page;
    return !fs.existsSync(join(ROOT, target)) || (anchor && !anchorsOf(target).includes(anchor));
  });
  expect(broken.map(([link]) => link)).toEqual([]);
});

test.each([
  ['../lib', 'docs/api.md'],
  ['../lib/sync', 'docs/sync.md'],
  ['../lib/testing', 'docs/testing.md'],
  ['../lib/ids', 'docs/ids.md'],
  ['../lib/otel', 'docs/metrics.md'],
])('every export of %s is in %s', (entry, page) => {
  expect(
    Object.keys(jest.requireActual(entry)).filter((name) => !read(page).includes(name)),
  ).toEqual([]);
});
