"""The OpenTelemetry set-up, and the story told with each provider's own SDK."""

import json
from contextlib import contextmanager
from functools import partial

from opentelemetry import _logs, trace
from opentelemetry.exporter.otlp.proto.http._log_exporter import OTLPLogExporter
from opentelemetry.exporter.otlp.proto.http.trace_exporter import OTLPSpanExporter
from opentelemetry.sdk._logs import LoggerProvider
from opentelemetry.sdk._logs.export import BatchLogRecordProcessor
from opentelemetry.sdk.trace import TracerProvider
from opentelemetry.sdk.trace.export import BatchSpanProcessor

from story import AGENT, BEDROCK, CLAUDE, GEMINI, GPT, QUESTION, SCHEMA, SESSION, SYSTEM, TOOL, USER, get_weather

KEY = "mock-key"
FUNCTION = {"name": TOOL, "description": get_weather.__doc__, "parameters": SCHEMA}


def export_over_otlp() -> None:
    traces = TracerProvider()
    traces.add_span_processor(BatchSpanProcessor(OTLPSpanExporter()))
    trace.set_tracer_provider(traces)
    logs = LoggerProvider()
    logs.add_log_record_processor(BatchLogRecordProcessor(OTLPLogExporter()))
    _logs.set_logger_provider(logs)


@contextmanager
def request_span():
    """The application's own root span, for libraries that have no notion of a session or a user."""
    attributes = {"session.id": SESSION, "user.id": USER}
    with trace.get_tracer(AGENT).start_as_current_span("handle_request", attributes=attributes):
        yield


def traced_tool(city: str) -> dict:
    attributes = {"gen_ai.operation.name": "execute_tool", "gen_ai.tool.name": TOOL}
    with trace.get_tracer(AGENT).start_as_current_span(f"execute_tool {TOOL}", attributes=attributes):
        return get_weather(city)


def chat_loop(complete, tool) -> str:
    messages = [{"role": "system", "content": SYSTEM}, {"role": "user", "content": QUESTION}]
    options = {"model": GPT, "temperature": 0.2, "tools": [{"type": "function", "function": FUNCTION}]}
    reply = complete(messages=messages, **options).choices[0].message
    call = reply.tool_calls[0]
    result = {
        "role": "tool",
        "tool_call_id": call.id,
        "content": json.dumps(tool(**json.loads(call.function.arguments))),
    }
    return (
        complete(messages=[*messages, reply.model_dump(exclude_none=True), result], **options)
        .choices[0]
        .message.content
    )


def openai_chat(url: str, tool=traced_tool, **settings) -> str:
    from openai import OpenAI

    return chat_loop(partial(OpenAI(base_url=url, api_key=KEY).chat.completions.create, **settings), tool)


def openai_responses(url: str, tool=traced_tool, **settings) -> str:
    from openai import OpenAI

    responses = OpenAI(base_url=url, api_key=KEY).responses
    items = [{"role": "user", "content": QUESTION}]
    options = {"model": GPT, "instructions": SYSTEM, "tools": [{"type": "function", **FUNCTION}], **settings}
    call = responses.create(input=items, **options).output[0]
    result = {
        "type": "function_call_output",
        "call_id": call.call_id,
        "output": json.dumps(tool(**json.loads(call.arguments))),
    }
    return responses.create(input=[*items, call.model_dump(exclude_none=True), result], **options).output_text


def anthropic_messages(url: str, tool=traced_tool, **settings) -> str:
    from anthropic import Anthropic

    client = Anthropic(base_url=url, api_key=KEY)
    messages = [{"role": "user", "content": QUESTION}]
    tools = [{"name": TOOL, "description": get_weather.__doc__, "input_schema": SCHEMA}]
    options = {"model": CLAUDE, "max_tokens": 256, "system": SYSTEM, "tools": tools, **settings}
    call = client.messages.create(messages=messages, **options).content[0]
    result = {"type": "tool_result", "tool_use_id": call.id, "content": json.dumps(tool(**call.input))}
    turns = [
        {"role": "assistant", "content": [call.model_dump(exclude_none=True)]},
        {"role": "user", "content": [result]},
    ]
    return client.messages.create(messages=[*messages, *turns], **options).content[0].text


def bedrock_client(url: str):
    import boto3

    keys = {"aws_access_key_id": KEY, "aws_secret_access_key": KEY}
    return boto3.client("bedrock-runtime", endpoint_url=url, region_name="us-east-1", **keys)


def bedrock_converse(url: str, tool=traced_tool) -> str:
    client = bedrock_client(url)
    messages = [{"role": "user", "content": [{"text": QUESTION}]}]
    spec = {"name": TOOL, "description": get_weather.__doc__, "inputSchema": {"json": SCHEMA}}
    options = {"modelId": BEDROCK, "system": [{"text": SYSTEM}], "toolConfig": {"tools": [{"toolSpec": spec}]}}
    reply = client.converse(messages=messages, **options)["output"]["message"]
    call = reply["content"][0]["toolUse"]
    result = {"toolResult": {"toolUseId": call["toolUseId"], "content": [{"json": tool(**call["input"])}]}}
    messages = [*messages, reply, {"role": "user", "content": [result]}]
    return client.converse(messages=messages, **options)["output"]["message"]["content"][0]["text"]


def bedrock_invoke(url: str, tool=traced_tool) -> str:
    client = bedrock_client(url)
    tools = [{"name": TOOL, "description": get_weather.__doc__, "input_schema": SCHEMA}]
    options = {"anthropic_version": "bedrock-2023-05-31", "max_tokens": 256, "system": SYSTEM, "tools": tools}

    def ask(*turns: dict) -> dict:
        body = json.dumps({**options, "messages": [{"role": "user", "content": QUESTION}, *turns]})
        return json.loads(client.invoke_model(modelId=BEDROCK, body=body)["body"].read())["content"][0]

    call = ask()
    result = {"type": "tool_result", "tool_use_id": call["id"], "content": json.dumps(tool(**call["input"]))}
    return ask({"role": "assistant", "content": [call]}, {"role": "user", "content": [result]})["text"]


def gemini(url: str, tool=traced_tool, **settings) -> str:
    from google.genai import Client, types

    client = Client(api_key=KEY, http_options={"base_url": url})
    contents = [types.UserContent(QUESTION)]
    tools = [{"function_declarations": [FUNCTION]}]
    config = types.GenerateContentConfig(system_instruction=SYSTEM, tools=tools, **settings)
    reply = client.models.generate_content(model=GEMINI, contents=contents, config=config)
    result = types.Part.from_function_response(name=TOOL, response=tool(**reply.function_calls[0].args))
    contents += [reply.candidates[0].content, types.UserContent(result)]
    return client.models.generate_content(model=GEMINI, contents=contents, config=config).text


# The same story with an output schema and thinking settings, which the playground must carry over.
REPORT = {"type": "object", "properties": {"skyCover": {"type": "string"}}, "required": ["skyCover"]}
tuned_openai = partial(
    openai_chat,
    reasoning_effort="low",
    response_format={"type": "json_schema", "json_schema": {"name": "report", "schema": REPORT}},
)
tuned_responses = partial(
    openai_responses,
    reasoning={"effort": "low"},
    text={"format": {"type": "json_schema", "name": "report", "schema": REPORT}},
)
tuned_anthropic = partial(
    anthropic_messages,
    max_tokens=4096,
    thinking={"type": "enabled", "budget_tokens": 2048},
    output_config={"format": {"type": "json_schema", "schema": REPORT}},
)
tuned_gemini = partial(
    gemini, thinking_config={"thinking_budget": 2048}, response_mime_type="application/json", response_schema=REPORT
)
