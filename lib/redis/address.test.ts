import fc from 'fast-check';
import { expect, test } from 'vitest';
import { addRubyRetry } from '../testing/seed';
import { openRuntime, startRedis } from '../testing/servers';
import { parseAddress } from './address';

test.each([
  ['localhost:6380/2', { topology: 'single', node: { host: 'localhost', port: 6380 }, db: 2 }],
  [
    'rediss://user:a@b@[::1]',
    {
      node: { host: '::1', port: 6379 },
      tls: true,
      username: 'user',
      password: 'a@b',
      label: 'rediss://[::1]',
    },
  ],
  ['/run/redis.sock', { topology: 'socket', path: '/run/redis.sock' }],
  [
    'redis+sentinel://a,b:1/main/4',
    {
      nodes: [
        { host: 'a', port: 26_379 },
        { host: 'b', port: 1 },
      ],
      master: 'main',
      db: 4,
    },
  ],
])('the address %s', (text, address) => {
  expect(parseAddress(text)).toMatchObject(address);
});

test.each([
  'http://:hunter2@host',
  'redis://:hunter2',
  'redis://host:1/hunter2',
  'redis://host?password=hunter2',
])('%s is refused without being repeated', (text) => {
  expect(() => parseAddress(text)).toThrow(/^not a Redis address: (?!.*hunter2)/);
});

test('an address connects as hosts give it out, and as people paste it', async () => {
  const { redis, port } = await startRedis({}, { db: 2 });
  await addRubyRetry(redis);
  const place = `127.0.0.1:${port}/2`;
  for (const typed of [
    `"redis://${place}"`,
    `'redis://${place}'`,
    ` redis://${place} \r`,
    `REDIS://${place}`,
    `valkey://${place}`,
    `redis://${place}/`,
    `redis://${place}?family=0`,
  ]) {
    expect(await openRuntime(typed).jobs(), typed).toHaveLength(1);
  }
});

test("Resque's own forms choose the database and the namespace", async () => {
  const { redis, port } = await startRedis();
  for (const db of [0, 2]) {
    await redis.select(db);
    for (const namespace of ['resque', 'shop']) await addRubyRetry(redis, { namespace, args: [db] });
  }
  const found = async (ending) =>
    (await openRuntime(`127.0.0.1:${port}${ending}`).jobs()).map((job) => job.source + job.argsJson).sort();
  expect(await found(':2')).toEqual(['resque:resque[2]', 'resque:shop[2]']);
  expect(await found('/shop')).toEqual(['resque:shop[0]']);
  expect(await found(':2/shop')).toEqual(['resque:shop[2]']);
});

const parts = fc.record({
  scheme: fc.constantFrom('redis', 'rediss', 'REDIS', 'valkey', 'Valkeys'),
  username: fc.constantFrom(undefined, 'default', 'app-1'),
  password: fc
    .string({ unit: fc.constantFrom(...'aB3@:/?#&=+ "\'é[]'), minLength: 1 })
    .map((text) => `Zq7${text}`),
  write: fc.constantFrom(String, encodeURIComponent),
  host: fc.oneof(fc.domain(), fc.ipV4(), fc.ipV6()),
  port: fc.integer({ min: 1, max: 65_535 }),
  db: fc.nat(15),
  ending: fc.constantFrom('', '/', '?family=0'),
  around: fc.constantFrom(['', ''], ['"', '"'], ["'", "'"], [' ', '\r\n']),
});

function typedFrom({ scheme, username = '', password, write, host, port, db, ending, around }) {
  const place = `${host.includes(':') ? `[${host}]` : host}:${port}/${db}${ending}`;
  return around.join(`${scheme}://${username}:${write(password)}@${place}`);
}

test('an address gives back the parts that it was made of, and its label has no password', () => {
  const property = fc.property(parts, (given) => {
    const { scheme, username, password, host, port, db } = given;
    const address = parseAddress(typedFrom(given));
    expect(address).toMatchObject({
      username,
      password,
      db,
      node: { host, port },
      tls: /s$/.test(scheme.slice(5)),
    });
    expect(address.label).not.toContain('Zq7');
  });
  fc.assert(property, { seed: 1, numRuns: 1000 });
});

test('a mistyped address is read or refused, and neither shows its password', () => {
  const property = fc.property(
    parts,
    fc.nat(),
    fc.constantFrom('', ' ', ':', '/', '?'),
    (given, place, slip) => {
      const text = typedFrom(given);
      const at = place % text.length;
      let shown;
      try {
        shown = parseAddress(text.slice(0, at) + slip + text.slice(at + 1)).label;
      } catch ({ message }) {
        expect((shown = message)).toMatch(/^not a Redis address: /);
      }
      expect(shown).not.toContain('Zq7');
    },
  );
  fc.assert(property, { seed: 2, numRuns: 3000 });
});
