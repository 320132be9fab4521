// The Ruby libraries keep their keys apart with redis-namespace.

/** With no namespace, keys have no prefix. Ruby gives the empty namespace a bare colon, which is then its name. */
export const prefixOf = (namespace: string): string =>
  namespace === '' || namespace === ':' ? namespace : `${namespace}:`;

/** The namespace in which this key has one of these names. */
export function namespaceNamedBy(key: string, names: string[]): string | undefined {
  const prefix = key.slice(0, key.lastIndexOf(':') + 1);
  if (!names.includes(key.slice(prefix.length))) return undefined;
  return [prefix.slice(0, -1), prefix].find((namespace) => prefixOf(namespace) === prefix);
}
