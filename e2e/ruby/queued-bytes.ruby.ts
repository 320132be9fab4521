import { describe, expect, test } from 'vitest';
import { startWithRetryboard } from './app';

// JavaScript would change the numbers and the order of the keys, and a careless cut would take the inner "queue".
const AWKWARD_ARGS = String.raw`2**70, 10.0, 1e20, "\u00e9\u2028/\"", { 'b' => nil, '1' => [], 'queue' => 'work' }`;

describe.each([
  { state: 'retrying', name: 'Flaky' },
  { state: 'dead', name: 'Plain' },
])('a $state job that was queued now', ({ state, name }) => {
  test('is removed by Resque.dequeue', async () => {
    const app = await startWithRetryboard();
    await app.ruby(`Resque.enqueue(${name}, 1); work`);
    await app.act('queue-now', await app.listed(1, { state }));

    expect(await app.ruby(`Resque.dequeue(${name}, 1)`)).toBe(1);
    await app.ruby('work');
    expect(app.runs()).toHaveLength(1);
  });

  test('has the bytes that Resque.enqueue gave it', async () => {
    const app = await startWithRetryboard();
    const queued = () => app.redis.lrange('resque:queue:work', 0, -1);
    await app.ruby(`Resque.enqueue(${name}, ${AWKWARD_ARGS})`);
    const original = await queued();
    expect(original).toHaveLength(1);
    await app.ruby('work');

    await app.act('queue-now', await app.listed(1, { state }));
    expect(await queued()).toEqual(original);
  });
});
