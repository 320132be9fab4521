import { getHeapStatistics } from 'node:v8';

/** V8's limit includes this much for new objects, in which nothing stays. */
const YOUNG_HEAP_BYTES = 48 * 1024 * 1024;

/** The bytes in use, and the most that long-lived objects can take. */
export function heapUse(): { used: number; limit: number } {
  const { used_heap_size: used, heap_size_limit: total } = getHeapStatistics();
  return { used, limit: total - YOUNG_HEAP_BYTES };
}
