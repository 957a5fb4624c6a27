import { errorMessage, SetupError } from '@spanhouse/model';

/** The innermost error, which kafkajs wraps once for each layer that retried. `type` is set on a broker's answer. */
export function rootCause(error: unknown): { type?: string; name?: string; message: string } {
  const { cause, errors, partitions, type, name } = error as {
    cause?: unknown;
    errors?: unknown[];
    partitions?: { error?: unknown }[];
    type?: string;
    name?: string;
  };
  const inner = cause ?? errors?.[0] ?? partitions?.[0]?.error;
  return inner ? rootCause(inner) : { type, name, message: errorMessage(error) };
}

export function isSignInRefused(error: unknown): boolean {
  const { name = '', type = '' } = rootCause(error);
  return name.includes('SASL') || type.includes('SASL');
}

/** The broker refused records for their size. */
export class TooLarge extends Error {
  constructor(topic: string) {
    super(`the Kafka topic ${topic} allows less; raise the topic's max.message.bytes`);
  }
}

export class MissingAcl extends SetupError {}

type Operation = 'Describe' | 'Create' | 'Write' | 'Read' | 'Delete';

/** For `catch`. Kafka says only "not authorized", so this names what the call needs on the topic or the group. */
export function nameMissingAcl(
  operation: Operation,
  names: { topic?: string; group?: string },
): (error: unknown) => never {
  return (error) => {
    const { type } = rootCause(error);
    for (const [kind, name] of Object.entries(names)) {
      if (type !== `${kind.toUpperCase()}_AUTHORIZATION_FAILED`) continue;
      throw new MissingAcl(`The Kafka user lacks the ACL ${operation} on the ${kind} ${name}.`);
    }
    throw error;
  };
}
