import type { DeadLetter, KafkaCluster } from '@spanhouse/kafka';
import { SetupError } from '@spanhouse/model';
import { Command, Option } from 'commander';
import { createLogger } from '../logger.ts';
import { ingestSettings } from '../settings/core.ts';
import { kafkaConfigOf, kafkaSettings } from '../settings/kafka.ts';
import { addSettings, resolveSettings } from '../settings/resolve.ts';

type Kafka = typeof import('@spanhouse/kafka');

const shape = { ...kafkaSettings, maxSpanBytes: ingestSettings.maxSpanBytes };

async function withKafka(
  command: Command,
  work: (kafka: Kafka, cluster: KafkaCluster) => Promise<void>,
): Promise<void> {
  const config = kafkaConfigOf(resolveSettings(command, shape));
  const kafka = await import('@spanhouse/kafka');
  const cluster = new kafka.KafkaCluster(config, createLogger('warn'));
  try {
    // Asked first, so that a mistyped name is not created and reported as empty.
    if (!(await cluster.deadLetters.exists())) {
      throw new SetupError(`Kafka has no topic ${config.deadLetterTopic}. Check --kafka-topic.`);
    }
    await work(kafka, cluster);
  } catch (error) {
    throw new SetupError(cluster.describeFailure(error));
  } finally {
    cluster.close();
  }
}

function listCommand(): Command {
  const command = new Command('list').description('Print each dead letter as a line of JSON, without its contents');
  const print = ({ value, ...letter }: DeadLetter): void =>
    console.log(JSON.stringify({ ...letter, bytes: value.length }));
  return addSettings(command, shape).action(() =>
    withKafka(command, (kafka, cluster) => kafka.listDeadLetters(cluster, print)),
  );
}

function replayCommand(): Command {
  const reasons = ['corrupt', 'newer_format', 'refused_by_store'];
  const command = new Command('replay')
    .description('Send the dead letters back to the writers; those that still cannot be stored return')
    .addOption(
      new Option('--discard <reason...>', 'delete the dead letters with this reason instead').choices(reasons),
    );
  return addSettings(command, shape).action(({ discard = [] }: { discard?: string[] }) =>
    withKafka(command, async (kafka, cluster) => {
      const { replayed, discarded } = await kafka.replayDeadLetters(cluster, ({ reason }) => discard.includes(reason));
      console.log(`Replayed ${replayed} and discarded ${discarded} dead letters.`);
    }),
  );
}

export function deadLettersCommand(): Command {
  return new Command('dead-letters')
    .description('Deal with Kafka records that could not be stored')
    .addCommand(listCommand())
    .addCommand(replayCommand());
}
