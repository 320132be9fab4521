// Replies are read as bytes, and anything of another shape than expected counts as absent.

export type Argument = string | number | Buffer;
export type Command = [name: string, ...args: Argument[]];

export const bytesOf = (reply: unknown): Buffer | null => (Buffer.isBuffer(reply) ? reply : null);
export const textOf = (reply: unknown): string | null => bytesOf(reply)?.toString() ?? null;
export const listOf = (reply: unknown): unknown[] => (Array.isArray(reply) ? reply : []);
export const textsOf = (reply: unknown): string[] => listOf(reply).map((item) => textOf(item) ?? '');

export function integerOf(reply: unknown): number | null {
  const value = typeof reply === 'number' ? reply : Number(textOf(reply) || NaN);
  return Number.isSafeInteger(value) ? value : null;
}

/** Names that may hold any bytes are kept as Latin-1, one character a byte, and sent back through `wire`. */
export const binaryOf = (reply: unknown): string => bytesOf(reply)?.toString('latin1') ?? '';

export function wire(binary: string, prefix = ''): string | Buffer {
  return /[\x80-\xff]/.test(binary)
    ? Buffer.concat([Buffer.from(prefix), Buffer.from(binary, 'latin1')])
    : prefix + binary;
}

export const escapeGlob = (text: string): string => text.replace(/[\\*?[\]]/g, '\\$&');
