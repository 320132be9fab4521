// The names of retry counters come from how Ruby prints arguments, which lib/sources/resque/ruby.ts reproduces.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { readPayload } from '../../lib/sources/resque/payload';
import { countersOf } from '../../lib/sources/resque/record-keys';
import { startApp } from './app';

test('the counter that resque-retry names is among those that are looked for, whatever the arguments', async () => {
  const app = await startApp();
  const anyArgs = fc.array(fc.jsonValue({ stringUnit: 'binary', maxDepth: 3 }), { maxLength: 4 });
  const payloads = fc
    .sample(anyArgs, { seed: 1, numRuns: 1000 })
    .map((args) => JSON.stringify({ class: 'Flaky', args }));
  await app.redis.rpush('resque:samples', ...payloads);
  const keys = await app.ruby(
    `Resque.redis.lrange('samples', 0, -1).map { |json| Flaky.redis_retry_key(*Resque.decode(json)['args']) }`,
  );
  expect(keys).toHaveLength(payloads.length);
  expect(payloads.filter((json, i) => !countersOf(readPayload(json)).includes(keys[i]))).toEqual([]);
});
