"""A traced agent with a tool. Run it with: opentelemetry-instrument python agent.py QUESTION"""

import json
import os
import sys

import httpx
from openai import OpenAI
from opentelemetry import trace

ORDERS = {1001: "shipped", 1002: "cancelled"}
FALLBACK = "You help the customers of the Tea Shop. Look an order up before you answer."
FIND_ORDER = {
    "name": "findOrder",
    "description": "Get the status of an order.",
    "parameters": {"type": "object", "properties": {"id": {"type": "integer"}}, "required": ["id"]},
}

tracer = trace.get_tracer("support")
openai = OpenAI()
spanhouse = httpx.Client(
    base_url=os.getenv("SPANHOUSE_ENDPOINT", "http://127.0.0.1:4318") + "/api/v1",
    headers={"x-api-key": os.getenv("SPANHOUSE_API_KEY", "")},
)


def fetch_prompt(user_id: str) -> dict:
    """With a subject, a user stays on one version while a new one is rolled out."""
    body = {"subject": user_id, "variables": {"shop": "the Tea Shop"}}
    try:
        return spanhouse.post("/prompts/support/render", json=body).raise_for_status().json()
    except httpx.HTTPError as error:
        print(f"Using the fallback prompt: {error}", file=sys.stderr)
        return {"version": "fallback", "content": FALLBACK, "config": {}}


def find_order(arguments: str) -> str:
    attributes = {"gen_ai.tool.name": FIND_ORDER["name"], "gen_ai.tool.call.arguments": arguments}
    with tracer.start_as_current_span("findOrder", attributes=attributes) as span:
        status = ORDERS.get(json.loads(arguments)["id"], "unknown")
        span.set_attribute("gen_ai.tool.call.result", status)
        return status


def answer(question: str, user_id: str) -> tuple[str, str]:
    prompt = fetch_prompt(user_id)
    model = prompt["config"].get("model", "gpt-4o-mini")
    tools = [{"type": "function", "function": FIND_ORDER}]
    messages = [{"role": "system", "content": prompt["content"]}, {"role": "user", "content": question}]
    attributes = {"user.id": user_id, "gen_ai.prompt.name": "support", "gen_ai.prompt.version": str(prompt["version"])}
    with tracer.start_as_current_span("answer", attributes=attributes) as span:
        for _ in range(5):
            reply = openai.chat.completions.create(model=model, messages=messages, tools=tools).choices[0].message
            if not reply.tool_calls:
                return reply.content, trace.format_trace_id(span.get_span_context().trace_id)
            messages.append(reply.model_dump(exclude_none=True))
            for call in reply.tool_calls:
                messages.append({"role": "tool", "tool_call_id": call.id, "content": find_order(call.function.arguments)})
        raise RuntimeError("The model gave no answer in five steps")


if __name__ == "__main__":
    text, trace_id = answer(sys.argv[1] if len(sys.argv) > 1 else "Where is order 1001?", "user-1")
    print(text)
    # In an application, this would follow the user's thumbs up or down.
    spanhouse.post("/scores", json={"trace_id": trace_id, "name": "helpful", "value": True}).raise_for_status()
