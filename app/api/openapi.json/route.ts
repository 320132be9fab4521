import { openApiDocument } from '@/lib/contract/openapi';
import { route } from '@/lib/server/route';

export const GET = route({ role: 'viewer' }, ({ runtime }) => openApiDocument(runtime.config.basePath));
