import { createRequire } from 'node:module';
import { DESCRIPTION, KEY, request, story } from './shared.mjs';

// These instrumentations patch `require`, so the client is loaded that way, after them.
const require = createRequire(import.meta.url);
const [library, className] = process.argv.slice(2);
new (require(library)[className])();
const { BedrockRuntimeClient, ConverseCommand, InvokeModelCommand } = require('@aws-sdk/client-bedrock-runtime');
const { NodeHttpHandler } = require('@smithy/node-http-handler');

const client = new BedrockRuntimeClient({
  endpoint: story.URL,
  region: 'us-east-1',
  credentials: { accessKeyId: KEY, secretAccessKey: KEY },
  requestHandler: new NodeHttpHandler(),
});
const weather = JSON.stringify(story.WEATHER);

// One call by each API, since a library may count them differently.
await request(async () => {
  const toolSpec = { name: story.TOOL, description: DESCRIPTION, inputSchema: { json: story.SCHEMA } };
  const { output } = await client.send(
    new ConverseCommand({
      modelId: story.BEDROCK,
      messages: [{ role: 'user', content: [{ text: story.QUESTION }] }],
      toolConfig: { tools: [{ toolSpec }] },
    }),
  );
  const { toolUseId: id, name, input } = output.message.content[0].toolUse;
  const messages = [
    { role: 'user', content: story.QUESTION },
    { role: 'assistant', content: [{ type: 'tool_use', id, name, input }] },
    { role: 'user', content: [{ type: 'tool_result', tool_use_id: id, content: weather }] },
  ];
  const body = JSON.stringify({ anthropic_version: 'bedrock-2023-05-31', max_tokens: 256, messages });
  await client.send(new InvokeModelCommand({ modelId: story.BEDROCK, body }));
});
