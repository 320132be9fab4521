import type { Adapter } from '../adapter';
import { RESQUE } from './library';
import { isNamespace, namespaceNamedBy, RUBY_LOCK, TELLING_KEYS } from './recognize';
import { ResqueSource } from './source';

export const resque: Adapter = {
  library: RESQUE,
  keyEndings: [...TELLING_KEYS, RUBY_LOCK],

  finder({ wanted, send, has, add, rescan }) {
    const locks = new Set<string>();
    const lockFinder = { known: () => [...locks], search: rescan };
    const isNew = (namespace: string) => wanted.length === 0 && !has(namespace);
    const addNamespace = (namespace: string) =>
      add(namespace, (context) => new ResqueSource(context, namespace, lockFinder));

    async function consider(key: string) {
      if (key.endsWith(RUBY_LOCK)) locks.add(key);
      const namespace = namespaceNamedBy(key);
      if (namespace !== undefined && isNew(namespace) && (await isNamespace(send, namespace)))
        addNamespace(namespace);
    }

    return {
      begin() {
        wanted.forEach(addNamespace);
        // The usual namespace need not wait for the scan to reach it.
        return consider('resque:queues');
      },
      consider,
      adopt(namespace) {
        if (isNew(namespace)) addNamespace(namespace);
      },
    };
  },
};
