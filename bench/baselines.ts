// The least that each piece of work could cost: no validation, masking, ordering, checks or undo.
import { hash } from 'node:crypto';

const counterOf = (job) => `resque-retry:${job.class}:${hash('sha1', job.args.join('-'))}`;

/** Reads and parses every Resque job with its counter and failure, and keeps one searchable text for each. */
export async function bareResqueRead(redis) {
  const seconds = await redis.zrange('resque:delayed_queue_schedule', 0, -1);
  const lists = await redis
    .pipeline(seconds.map((second) => ['lrange', `resque:delayed:${second}`, 0, -1]))
    .exec();
  const jobs = lists.flatMap(([, list]) => list);
  const texts = [];
  for (let start = 0; start < jobs.length; start += 1000) {
    const slice = jobs.slice(start, start + 1000);
    const counters = slice.map((json) => counterOf(JSON.parse(json)));
    const [, [, failures]] = await redis
      .pipeline()
      .mget(counters.map((key) => `resque:${key}`))
      .mget(counters.map((key) => `resque:failure-${key}`))
      .exec();
    failures.forEach((json, i) => {
      const { exception, error } = JSON.parse(json);
      texts.push(`${slice[i]} ${exception} ${error}`.toLowerCase());
    });
  }
  return texts;
}

export async function bareBullmqRead(redis) {
  const ids = await redis.zrange('bull:mail:delayed', 0, -1);
  const texts = [];
  for (let start = 0; start < ids.length; start += 1000) {
    const reads = ids
      .slice(start, start + 1000)
      .map((id) => ['hmget', `bull:mail:${id}`, 'name', 'data', 'opts', 'atm', 'failedReason', 'stacktrace']);
    for (const [, [name, data, opts, , reason, traces]] of await redis.pipeline(reads).exec()) {
      texts.push(
        `${name} ${data} ${JSON.parse(opts).attempts} ${reason} ${JSON.parse(traces)[0].slice(0, 20)}`.toLowerCase(),
      );
    }
  }
  return texts;
}

const REMOVE = `
for _, job in ipairs(redis.call(ARGV[1], KEYS[1], 500)) do
  local parsed = cjson.decode(job)
  local counter = 'resque-retry:' .. parsed.class .. ':' .. redis.sha1hex(table.concat(parsed.args, '-'))
  redis.call('SREM', 'resque:timestamps:' .. job, ARGV[2])
  redis.call('DEL', 'resque:' .. counter, 'resque:failure-' .. counter)
end`;

/** Pops jobs off one end of a list, whichever they are, 500 to a script, and deletes their other keys. */
export async function barePop(redis, second, count, end) {
  for (let left = count; left > 0; left -= 500)
    await redis.eval(REMOVE, 1, `resque:delayed:${second}`, `${end}POP`, `delayed:${second}`);
}

const REMOVE_NAMED = `
for i = 3, #ARGV, 2 do
  if redis.call('LREM', KEYS[1], ARGV[1], ARGV[i]) == 1 then
    redis.call('SREM', 'resque:timestamps:' .. ARGV[i], ARGV[2])
    redis.call('DEL', 'resque:' .. ARGV[i + 1], 'resque:failure-' .. ARGV[i + 1])
  end
end`;

/** Reads the jobs at one end of a list, then removes each by its bytes, 500 to a script. */
export async function bareRemoval(redis, second, count, end) {
  const key = `resque:delayed:${second}`;
  const jobs =
    end === 'L' ? await redis.lrange(key, 0, count - 1) : (await redis.lrange(key, -count, -1)).reverse();
  for (let start = 0; start < count; start += 500) {
    const named = jobs.slice(start, start + 500).flatMap((json) => [json, counterOf(JSON.parse(json))]);
    await redis.eval(REMOVE_NAMED, 1, key, end === 'L' ? 1 : -1, `delayed:${second}`, ...named);
  }
}
