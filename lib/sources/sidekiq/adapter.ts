import type { Adapter } from '../adapter';
import { namespaceNamedBy } from '../shared/namespace';
import { SIDEKIQ } from './library';
import { isNamespace, TELLING_KEYS } from './recognize';
import { SidekiqSource } from './source';

export const sidekiq: Adapter = {
  library: SIDEKIQ,
  keyEndings: TELLING_KEYS,

  finder({ wanted, send, has, add }) {
    const isNew = (namespace: string) =>
      (wanted.length === 0 || wanted.includes(namespace)) && !has(namespace);
    const addNamespace = (namespace: string) =>
      add(namespace, (context) => new SidekiqSource(context, namespace));
    async function confirm(namespace: string | undefined) {
      if (namespace !== undefined && isNew(namespace) && (await isNamespace(send, namespace)))
        addNamespace(namespace);
    }

    let hasBegun = false;
    return {
      // The likely ones need not wait for the first scan to reach them.
      async begin() {
        if (!hasBegun) await Promise.all((wanted.length > 0 ? wanted : ['']).map(confirm));
        hasBegun = true;
      },
      consider: (key) => confirm(namespaceNamedBy(key, TELLING_KEYS)),
      adopt(namespace) {
        if (isNew(namespace)) addNamespace(namespace);
      },
    };
  },
};
