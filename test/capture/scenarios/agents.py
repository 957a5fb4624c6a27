"""More agent frameworks, each with its own tracing or with an instrumentor."""

import asyncio
import os
import pkgutil

from opentelemetry import trace

from scenarios.frameworks import point_sdks_at
from scenarios.shared import KEY, export_over_otlp, request_span
from story import AGENT, CLAUDE, GPT, QUESTION, SCHEMA, SESSION, SYSTEM, TOOL, get_weather


def prepare(url: str, *instrumentors: str) -> None:
    point_sdks_at(url)
    export_over_otlp()
    for name in instrumentors:
        pkgutil.resolve_name(name)().instrument()


def run_async(start) -> None:
    async def run() -> None:
        await start()

    with request_span():
        asyncio.run(run())


def smolagents(url: str, instrumentor: str) -> None:
    from smolagents import OpenAIModel, Tool, ToolCallingAgent

    class Weather(Tool):
        name, description, output_type = TOOL, get_weather.__doc__, "object"
        inputs = {"city": {"type": "string", "description": "The city."}}

        def forward(self, city: str) -> dict:
            return get_weather(city)

    prepare(url, instrumentor)
    agent = ToolCallingAgent([Weather()], OpenAIModel(GPT), name=AGENT, max_steps=1, verbosity_level=-1)
    with request_span():
        agent.run(QUESTION)


def semantic_kernel(url: str) -> None:
    os.environ["SEMANTICKERNEL_EXPERIMENTAL_GENAI_ENABLE_OTEL_DIAGNOSTICS_SENSITIVE"] = "true"
    from semantic_kernel.agents import ChatCompletionAgent
    from semantic_kernel.connectors.ai.open_ai import OpenAIChatCompletion
    from semantic_kernel.functions import kernel_function

    class Weather:
        @kernel_function
        def get_weather(self, city: str) -> dict:
            return get_weather(city)

    import mock_provider

    prepare(url)
    mock_provider.TOOL = f"Weather-{TOOL}"
    service = OpenAIChatCompletion(ai_model_id=GPT)
    agent = ChatCompletionAgent(service=service, name=AGENT, instructions=SYSTEM, plugins=[Weather()])
    run_async(lambda: agent.get_response(QUESTION))


def ag2(url: str) -> None:
    from ag2 import Agent, tool
    from ag2.config import AnthropicConfig
    from ag2.middleware.builtin.telemetry import TelemetryMiddleware

    prepare(url)
    options = {"tools": [tool(get_weather)], "middleware": [TelemetryMiddleware(agent_name=AGENT)]}
    agent = Agent(AGENT, prompt=SYSTEM, config=AnthropicConfig(model=CLAUDE), **options)
    run_async(lambda: agent.ask(QUESTION))


def agentscope(url: str) -> None:
    from agentscope.agent import Agent
    from agentscope.credential import AnthropicCredential
    from agentscope.message import UserMsg
    from agentscope.middleware import TracingMiddleware
    from agentscope.model import AnthropicChatModel
    from agentscope.permission import PermissionMode
    from agentscope.tool import FunctionTool, Toolkit

    prepare(url)
    model = AnthropicChatModel(AnthropicCredential(api_key=KEY, base_url=url), CLAUDE)
    agent = Agent(AGENT, SYSTEM, model, Toolkit([FunctionTool(get_weather)]), middlewares=[TracingMiddleware()])
    agent.state.permission_context.mode = PermissionMode.BYPASS
    run_async(lambda: agent.reply(UserMsg("user", QUESTION)))


def haystack(url: str) -> None:
    os.environ.update(HAYSTACK_CONTENT_TRACING_ENABLED="true", HAYSTACK_TELEMETRY_ENABLED="false")
    from haystack import tracing
    from haystack.components.agents import Agent
    from haystack.dataclasses import ChatMessage
    from haystack.tools import create_tool_from_function
    from haystack_integrations.components.generators.anthropic import AnthropicChatGenerator
    from haystack_integrations.tracing.opentelemetry import OpenTelemetryTracer

    prepare(url)
    tracing.enable_tracing(OpenTelemetryTracer(trace.get_tracer("haystack")))
    tools = [create_tool_from_function(get_weather)]
    agent = Agent(chat_generator=AnthropicChatGenerator(model=CLAUDE), system_prompt=SYSTEM, tools=tools)
    with request_span():
        agent.run([ChatMessage.from_user(QUESTION)])


def llama_index(url: str, instrumentor: str) -> None:
    from llama_index.core.agent.workflow import FunctionAgent
    from llama_index.llms.anthropic import Anthropic

    prepare(url, instrumentor)
    llm = Anthropic(model=CLAUDE, base_url=url, api_key=KEY)
    agent = FunctionAgent(name=AGENT, system_prompt=SYSTEM, tools=[get_weather], llm=llm, streaming=False)
    run_async(lambda: agent.run(QUESTION))


def litellm(url: str, instrumentor: str) -> None:
    import litellm

    from scenarios.shared import chat_loop, traced_tool

    prepare(url, instrumentor)
    with request_span():
        chat_loop(lambda **options: litellm.completion(**{**options, "model": CLAUDE}, api_base=url), traced_tool)


def livekit(url: str) -> None:
    from livekit.agents import Agent, AgentSession, function_tool, telemetry
    from livekit.plugins import anthropic

    @function_tool(name=TOOL, description=get_weather.__doc__)
    async def weather(city: str) -> dict:
        return get_weather(city)

    async def run() -> None:
        llm = anthropic.LLM(model=CLAUDE, base_url=url)
        async with AgentSession(llm=llm, vad=None, turn_detection="manual") as session:
            await session.start(Agent(instructions=SYSTEM, tools=[weather], id=AGENT), record=False)
            await session.run(user_input=QUESTION)

    prepare(url)
    telemetry.set_tracer_provider(trace.get_tracer_provider())
    run_async(run)


def pipecat(url: str) -> None:
    from pipecat.adapters.schemas.function_schema import FunctionSchema
    from pipecat.adapters.schemas.tools_schema import ToolsSchema
    from pipecat.frames.frames import LLMRunFrame
    from pipecat.pipeline.pipeline import Pipeline
    from pipecat.pipeline.runner import PipelineRunner
    from pipecat.pipeline.task import PipelineParams, PipelineTask
    from pipecat.processors.aggregators.llm_context import LLMContext
    from pipecat.processors.aggregators.llm_response_universal import LLMContextAggregatorPair
    from pipecat.services.anthropic.llm import AnthropicLLMService

    async def run() -> None:
        llm = AnthropicLLMService(api_key=KEY, model=CLAUDE)
        llm.register_function(TOOL, lambda call: call.result_callback(get_weather(**call.arguments)))
        tools = ToolsSchema([FunctionSchema(TOOL, get_weather.__doc__, SCHEMA["properties"], SCHEMA["required"])])
        messages = [{"role": "system", "content": SYSTEM}, {"role": "user", "content": QUESTION}]
        turns = LLMContextAggregatorPair(LLMContext(messages, tools))
        task = PipelineTask(
            Pipeline([turns.user(), llm, turns.assistant()]),
            params=PipelineParams(enable_metrics=True, enable_usage_metrics=True),
            enable_tracing=True,
            conversation_id=SESSION,
            # A conversation has no end of its own.
            idle_timeout_secs=8,
        )
        await task.queue_frame(LLMRunFrame())
        await PipelineRunner(handle_sigint=False).run(task)

    prepare(url)
    asyncio.run(run())
