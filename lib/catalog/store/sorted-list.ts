import { lowerBound } from '../../util/collections';

const LARGEST_CHUNK = 512;

/** Tells whether an item comes before the place sought. */
export type Before<Item> = (item: Item) => boolean;

/** A sorted array kept in chunks: cheap to change anywhere, and as fast to scan as a plain one. */
export class SortedList<Item> {
  size = 0;
  private readonly chunks: Item[][] = [];

  get last(): Item | undefined {
    return this.chunks.at(-1)?.at(-1);
  }

  insert(item: Item, before: Before<Item>): void {
    this.size++;
    const { last } = this;
    // A first read brings most items in their order.
    if (last === undefined || before(last)) return this.append(item);
    const [chunkIndex, index] = this.seek(before);
    const chunk = this.chunks[chunkIndex] as Item[];
    chunk.splice(index, 0, item);
    if (chunk.length > LARGEST_CHUNK) this.chunks.splice(chunkIndex + 1, 0, chunk.splice(LARGEST_CHUNK / 2));
  }

  /** Several items can share a place, and `isTied` tells those that do. */
  delete(item: Item, before: Before<Item>, isTied: (other: Item) => boolean): boolean {
    let [chunkIndex, index] = this.seek(before);
    for (let chunk; (chunk = this.chunks[chunkIndex]); chunkIndex++, index = 0) {
      while (index < chunk.length && chunk[index] !== item) if (!isTied(chunk[index++] as Item)) return false;
      if (index === chunk.length) continue;
      chunk.splice(index, 1);
      if (chunk.length === 0) this.chunks.splice(chunkIndex, 1);
      this.size--;
      return true;
    }
    return false;
  }

  /** The first item that is not before the place. */
  at(before: Before<Item>): Item | undefined {
    const [chunkIndex, index] = this.seek(before);
    return this.chunks[chunkIndex]?.[index];
  }

  /** The items from one place up to another, in runs. */
  *between(from: Before<Item>, to: Before<Item>): Generator<Item[]> {
    const [firstChunk, start] = this.seek(from);
    const [lastChunk, end] = this.seek(to);
    for (let i = firstChunk; i <= lastChunk; i++) {
      const chunk = this.chunks[i] ?? [];
      const isEdge = i === firstChunk || i === lastChunk;
      yield isEdge ? chunk.slice(i === firstChunk ? start : 0, i === lastChunk ? end : undefined) : chunk;
    }
  }

  private append(item: Item): void {
    const chunk = this.chunks.at(-1);
    if (chunk && chunk.length < LARGEST_CHUNK) chunk.push(item);
    else this.chunks.push([item]);
  }

  private seek(before: Before<Item>): [chunk: number, index: number] {
    const chunkIndex = lowerBound(this.chunks, (chunk) => before(chunk[chunk.length - 1] as Item));
    return [chunkIndex, lowerBound(this.chunks[chunkIndex] ?? [], before)];
  }
}
