import type { DraftAttributes, Random } from '@spanhouse/demo';

/** The resources of a service's three replicas. */
export function replicasOf(service: string, random: Random): DraftAttributes[] {
  const version = `2.${random.int(0, 30)}.${random.int(0, 9)}`;
  return Array.from({ length: 3 }, () => ({
    'service.name': service,
    'service.version': version,
    'service.instance.id': random.hex(32),
    'deployment.environment.name': 'production',
    'host.name': `${service}-${random.hex(10)}`,
    'telemetry.sdk.name': 'opentelemetry',
    'telemetry.sdk.language': 'python',
    'telemetry.sdk.version': '1.39.0',
  }));
}
