export const escapeRegExp = (text: string): string => text.replace(/[\\^$.*+?()[\]{}|/]/g, '\\$&');

/** JSON text with the escapes of its printable characters undone. */
export const unescapeJson = (json: string): string =>
  json.replace(/\\(?:u([\da-f]{4})|([/"\\]))/gi, (_, code?: string, char?: string) =>
    code ? String.fromCharCode(parseInt(code, 16)) : (char ?? ''),
  );

/** A value as it was meant, where a file of variables or a paste left its quotes and white space on it. */
export const unquote = (text: string): string =>
  text
    .trim()
    .replace(/^(?:"(.*)"|'(.*)'|“(.*)”)$/s, '$1$2$3')
    .trim();

/** Empty for bytes that are not UTF-8, which would be written back as others. */
export const exactText = (bytes: Buffer): string =>
  Buffer.from(bytes.toString()).equals(bytes) ? bytes.toString() : '';
