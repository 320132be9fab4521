import type { Adapter } from '../adapter';
import { namespaceNamedBy } from '../shared/namespace';
import { RESQUE } from './library';
import { isNamespace, RUBY_LOCK, TELLING_KEYS } from './recognize';
import { ResqueSource } from './source';

export const resque: Adapter = {
  library: RESQUE,
  keyEndings: [...TELLING_KEYS, RUBY_LOCK],

  finder({ wanted, send, has, isAnothers, add, rescan }) {
    const locks = new Set<string>();
    const lockFinder = { known: () => [...locks], search: rescan };
    const isNew = (namespace: string) =>
      (wanted.length === 0 || wanted.includes(namespace)) && !has(namespace);
    const addNamespace = (namespace: string) =>
      add(namespace, (context) => new ResqueSource(context, namespace, lockFinder));

    async function consider(key: string) {
      if (key.endsWith(RUBY_LOCK)) locks.add(key);
      const namespace = namespaceNamedBy(key, TELLING_KEYS);
      if (namespace !== undefined && isNew(namespace) && (await isNamespace(send, namespace)))
        addNamespace(namespace);
    }

    return {
      // The usual namespace need not wait for the scan to reach it.
      begin: async () => (wanted.length === 0 ? consider('resque:queues') : undefined),
      assume: () => wanted.filter((namespace) => !isAnothers(namespace)).forEach(addNamespace),
      consider,
      adopt(namespace) {
        if (isNew(namespace)) addNamespace(namespace);
      },
    };
  },
};
