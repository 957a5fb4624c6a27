import type { Feature } from '../core/feature.ts';
import { defineOperation } from '../core/operation.ts';
import { listConnections, listEndpoints } from './contract.ts';

export const connections: Feature = {
  operations: [
    defineOperation(listConnections, async ({ project }, services) => ({ data: services.connections.list(project) })),
    defineOperation(listEndpoints, async ({ project }, { endpoints }) => ({
      data: endpoints
        .list(project)
        .map(({ name, format, isSigned, problem }) => ({ name, format, is_signed: isSigned, problem })),
    })),
  ],
};
