'use client';

import { QueryClient, QueryClientProvider } from '@tanstack/react-query';
import { setNonce } from 'get-nonce';
import { NuqsAdapter } from 'nuqs/adapters/next/app';
import { type ReactNode, useEffect, useState } from 'react';
import { ActionsProvider } from '@/components/actions/actions-provider';
import { HoldsProvider } from '@/components/holds/holds-provider';
import { SessionContext } from '@/lib/client/hooks';
import type { Session } from '@/lib/contract/session';

// By default React Query holds requests back while offline and sends them later, which an action must never do.
const newQueryClient = () =>
  new QueryClient({
    defaultOptions: {
      queries: { retry: false, networkMode: 'always', gcTime: 0 },
      mutations: { retry: false, networkMode: 'always' },
    },
  });

export function Providers({ session, children }: { session: Session; children: ReactNode }) {
  const [queryClient] = useState(newQueryClient);
  // Radix locks scrolling through a style element, which the content security policy must let through.
  const [nonce] = useState(session.nonce);
  useEffect(() => setNonce(nonce), [nonce]);
  return (
    <SessionContext value={session}>
      <QueryClientProvider client={queryClient}>
        <NuqsAdapter>
          <ActionsProvider>
            <HoldsProvider>{children}</HoldsProvider>
          </ActionsProvider>
        </NuqsAdapter>
      </QueryClientProvider>
    </SessionContext>
  );
}
