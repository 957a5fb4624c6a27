import type { Dialect } from '../dialect.ts';
import { adk } from './adk.ts';
import { agentFramework } from './agent-framework.ts';
import { claudeCode } from './claude-code.ts';
import { codex } from './codex.ts';
import { common } from './common.ts';
import { crewai } from './crewai.ts';
import { cloudflare, openRouter, vllm } from './gateways.ts';
import { geminiCli } from './gemini-cli.ts';
import { genkit } from './genkit.ts';
import { haystack } from './haystack.ts';
import { laminar } from './laminar.ts';
import { langfuse } from './langfuse.ts';
import { langsmith } from './langsmith.ts';
import { legacy } from './legacy.ts';
import { litellm } from './litellm.ts';
import { livekit } from './livekit.ts';
import { logfire } from './logfire.ts';
import { logged } from './logged.ts';
import { mastra } from './mastra.ts';
import { mlflow } from './mlflow.ts';
import { ag2, agentScope, spanKinds } from './near-otel.ts';
import { openAiAgents } from './openai-agents.ts';
import { openinference } from './openinference.ts';
import { openlit } from './openlit.ts';
import { openllmetry } from './openllmetry.ts';
import { otel } from './otel.ts';
import { pipecat } from './pipecat.ts';
import { pydanticAi } from './pydantic-ai.ts';
import { pythonFrameworks } from './python-frameworks.ts';
import { simple } from './simple.ts';
import { spanhouse } from './spanhouse.ts';
import { springAi } from './spring-ai.ts';
import { strands } from './strands.ts';
import { vercel } from './vercel.ts';

/** Where two dialects give one field, the earlier wins. Those above `otel` correct it; those below fill its gaps. */
export const DIALECTS: readonly Dialect[] = [
  spanhouse,
  langfuse,
  openinference,
  langsmith,
  mastra,
  mlflow,
  springAi,
  strands,
  geminiCli,
  otel,
  vercel,
  openllmetry,
  pydanticAi,
  adk,
  openlit,
  litellm,
  agentFramework,
  livekit,
  claudeCode,
  codex,
  logged,
  genkit,
  haystack,
  laminar,
  cloudflare,
  openRouter,
  vllm,
  pipecat,
  crewai,
  openAiAgents,
  pythonFrameworks,
  ag2,
  agentScope,
  spanKinds,
  simple,
  common,
  legacy,
  logfire,
];
