import { answer, spanhouse } from './agent.mjs';

const { text, traceId } = await answer(process.argv[2] ?? 'Where is order 1001?', 'user-1');
console.log(text);

// In an application, this would follow the user's thumbs up or down.
await spanhouse.score({ trace_id: traceId, name: 'helpful', value: true });
