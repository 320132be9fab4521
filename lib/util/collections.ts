import { setImmediate as nextTurn } from 'node:timers/promises';

/** Walks a long array in parts, letting other requests be served in between. */
export async function* slicesOf<Item>(items: readonly Item[], size: number): AsyncGenerator<Item[]> {
  for (let start = 0; start < items.length; start += size) {
    if (start > 0) await nextTurn();
    yield items.slice(start, start + size);
  }
}

/** Starts each piece of work before finishing the one before it, so that Redis and this process are busy at once. */
export async function overlapping<Value>(
  start: () => Promise<Value> | undefined,
  finish: (value: Value) => unknown,
): Promise<void> {
  for (let current = start(); current;) {
    const next = start();
    // Its failure is thrown when its turn comes, and must not count as unhandled until then.
    next?.catch(() => {});
    await finish(await current);
    current = next;
  }
}

/** The value under `key`, made and stored first if there is none. */
export function obtain<Key, Value>(map: Map<Key, Value>, key: Key, make: () => Value): Value {
  let value = map.get(key);
  if (value === undefined) map.set(key, (value = make()));
  return value;
}

/** Adds to a count, and drops the key when it reaches 0. */
export function tally<Key>(counts: Map<Key, number>, key: Key, change: number): void {
  const total = (counts.get(key) ?? 0) + change;
  if (total > 0) counts.set(key, total);
  else counts.delete(key);
}

/** The first index whose item is not `before` the one sought, in an array where all such items come first. */
export function lowerBound<Item>(items: readonly Item[], before: (item: Item) => boolean): number {
  let [low, high] = [0, items.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (before(items[middle] as Item)) low = middle + 1;
    else high = middle;
  }
  return low;
}
