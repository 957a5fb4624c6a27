"""Answers in the wire formats of OpenAI, Anthropic, Gemini and Bedrock, and notes the usage that it served."""

import json
import secrets
from dataclasses import dataclass
from functools import partial

from story import ANSWER, ARGUMENTS, BEDROCK, CLAUDE, GEMINI, TOOL

DATED_GPT = "gpt-4o-mini-2024-07-18"


@dataclass(frozen=True)
class Call:
    """Counts that do not overlap."""

    model: str
    fresh: int
    cache_read: int
    cache_write: int
    visible: int
    reasoning: int

    @property
    def input(self) -> int:
        return self.fresh + self.cache_read + self.cache_write

    @property
    def output(self) -> int:
        return self.visible + self.reasoning


def new_id(prefix: str) -> str:
    return prefix + secrets.token_hex(8)


def openai_call(final: bool) -> Call:
    return Call(DATED_GPT, 198, 1152, 0, 43, 32) if final else Call(DATED_GPT, 176, 1024, 0, 32, 16)


def claude_call(model: str, final: bool) -> Call:
    # The second call has more fresh than cached tokens, so the counts alone cannot show how an emitter sums them.
    return Call(model, 2045, 1400, 120, 27, 0) if final else Call(model, 30, 1100, 300, 52, 0)


def openai_chat(final: bool, stream: bool):
    call = openai_call(final)
    function = {"name": TOOL, "arguments": json.dumps(ARGUMENTS)}
    tool_call = {"index": 0, "id": "call_weather01", "type": "function", "function": function}
    message = {"role": "assistant", **({"content": ANSWER} if final else {"content": None, "tool_calls": [tool_call]})}
    finish = {"index": 0, "finish_reason": "stop" if final else "tool_calls"}
    usage = {
        "prompt_tokens": call.input,
        "completion_tokens": call.output,
        "total_tokens": call.input + call.output,
        "prompt_tokens_details": {"cached_tokens": call.cache_read},
        "completion_tokens_details": {"reasoning_tokens": call.reasoning},
    }
    head = {"id": new_id("chatcmpl-"), "created": 1790000000, "model": call.model}
    if not stream:
        return call, {**head, "object": "chat.completion", "choices": [{**finish, "message": message}], "usage": usage}
    head["object"] = "chat.completion.chunk"
    return call, [
        {**head, "choices": [{"index": 0, "delta": message, "finish_reason": None}]},
        {**head, "choices": [{**finish, "delta": {}}]},
        {**head, "choices": [], "usage": usage},
    ]


def openai_responses(final: bool, stream: bool):
    call = openai_call(final)
    text = {"type": "output_text", "text": ANSWER, "annotations": []}
    answer = {"type": "message", "id": new_id("msg_"), "role": "assistant", "content": [text]}
    tool_call = {"type": "function_call", "id": new_id("fc_"), "call_id": "call_weather01", "name": TOOL}
    item = answer if final else {**tool_call, "arguments": json.dumps(ARGUMENTS)}
    body = {
        "id": new_id("resp_"),
        "object": "response",
        "created_at": 1790000000,
        "model": call.model,
        "status": "completed",
        "output": [{**item, "status": "completed"}],
        "parallel_tool_calls": True,
        "tool_choice": "auto",
        "tools": [],
        "usage": {
            "input_tokens": call.input,
            "output_tokens": call.output,
            "total_tokens": call.input + call.output,
            "input_tokens_details": {"cached_tokens": call.cache_read},
            "output_tokens_details": {"reasoning_tokens": call.reasoning},
        },
    }
    if not stream:
        return call, body
    return call, [
        {"type": "response.created", "response": {**body, "status": "in_progress", "output": [], "usage": None}},
        {"type": "response.output_item.done", "output_index": 0, "item": body["output"][0]},
        {"type": "response.completed", "response": body},
    ]


def anthropic_messages(final: bool, stream: bool, model: str = CLAUDE):
    call = claude_call(model, final)
    tool_use = {"type": "tool_use", "id": "toolu_weather01", "name": TOOL, "input": ARGUMENTS}
    stop = {"stop_reason": "end_turn" if final else "tool_use", "stop_sequence": None}
    usage = {
        "input_tokens": call.fresh,
        "output_tokens": call.output,
        "cache_read_input_tokens": call.cache_read,
        "cache_creation_input_tokens": call.cache_write,
    }
    head = {"id": new_id("msg_"), "type": "message", "role": "assistant", "model": CLAUDE}
    if not stream:
        return call, {
            **head,
            "content": [{"type": "text", "text": ANSWER} if final else tool_use],
            **stop,
            "usage": usage,
        }
    block = {"type": "text", "text": ""} if final else {**tool_use, "input": {}}
    arguments = {"type": "input_json_delta", "partial_json": json.dumps(ARGUMENTS)}
    return call, [
        {"type": "message_start", "message": {**head, "content": [], "usage": {**usage, "output_tokens": 1}}},
        {"type": "content_block_start", "index": 0, "content_block": block},
        {
            "type": "content_block_delta",
            "index": 0,
            "delta": {"type": "text_delta", "text": ANSWER} if final else arguments,
        },
        {"type": "content_block_stop", "index": 0},
        {"type": "message_delta", "delta": stop, "usage": usage},
        {"type": "message_stop"},
    ]


def gemini(final: bool, stream: bool):
    call = Call(GEMINI, 198, 1152, 0, 43, 32) if final else Call(GEMINI, 176, 1024, 0, 16, 40)
    part = {"text": ANSWER} if final else {"functionCall": {"name": TOOL, "args": ARGUMENTS}}
    body = {
        "responseId": new_id(""),
        "modelVersion": call.model,
        "candidates": [{"index": 0, "content": {"role": "model", "parts": [part]}, "finishReason": "STOP"}],
        "usageMetadata": {
            "promptTokenCount": call.input,
            "cachedContentTokenCount": call.cache_read,
            "candidatesTokenCount": call.visible,
            "thoughtsTokenCount": call.reasoning,
            "totalTokenCount": call.input + call.output,
        },
    }
    return call, [body] if stream else body


def bedrock_converse(final: bool, _stream: bool):
    call = claude_call(BEDROCK, final)
    block = {"text": ANSWER} if final else {"toolUse": {"toolUseId": "tooluse_01", "name": TOOL, "input": ARGUMENTS}}
    return call, {
        "output": {"message": {"role": "assistant", "content": [block]}},
        "stopReason": "end_turn" if final else "tool_use",
        "metrics": {"latencyMs": 5},
        "usage": {
            "inputTokens": call.fresh,
            "outputTokens": call.output,
            "totalTokens": call.input + call.output,
            "cacheReadInputTokens": call.cache_read,
            "cacheWriteInputTokens": call.cache_write,
        },
    }


ROUTES = {
    "/chat/completions": openai_chat,
    "/responses": openai_responses,
    "/messages": anthropic_messages,
    "enerateContent": gemini,
    "/converse": bedrock_converse,
    "/invoke": partial(anthropic_messages, model=BEDROCK),
}


def answer(path: str, request: bytes) -> tuple[Call, str, bytes] | None:
    """The call, the reply's content type and its body. The model asks for the tool until it has seen its result."""
    route = next((route for suffix, route in ROUTES.items() if path.endswith(suffix)), None)
    if route is None:
        return None
    call, reply = route(b"temperature_c" in request, bool(json.loads(request).get("stream")) or ":stream" in path)
    if isinstance(reply, dict):
        return call, "application/json", json.dumps(reply).encode()
    events = [
        (f"event: {event['type']}\n" if "type" in event else "") + f"data: {json.dumps(event)}\n\n" for event in reply
    ]
    return call, "text/event-stream", "".join(events).encode()
