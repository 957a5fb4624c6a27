"""Uses Langfuse's Python SDK as an application would, and prints what it got back."""

import base64
import json
import os

from langfuse import Evaluation, get_client, propagate_attributes
from langfuse.media import LangfuseMedia

langfuse = get_client()
seen = {"authenticated": langfuse.auth_check()}

langfuse.create_prompt(name="parts/tone", prompt="Be kind.", labels=["production"])
messages = [
    {"role": "system", "content": "@@@langfusePrompt:name=parts/tone|label=production@@@ Help {{name}}."},
    {"type": "placeholder", "name": "history"},
]
langfuse.create_prompt(name="support/first reply", type="chat", prompt=messages, config={"temperature": 0.2})
langfuse.update_prompt(name="support/first reply", version=1, new_labels=["production"])
prompt = langfuse.get_prompt("support/first reply", type="chat")
seen["compiled"] = prompt.compile(name="them", history=[{"role": "user", "content": "Hello"}])
seen["config"] = prompt.config
seen["prompts"] = sorted(one.name for one in langfuse.api.prompts.list().data)


def ask(question, **more):
    with langfuse.start_as_current_observation(as_type="generation", name="ask", model="gpt-4o", input=question, **more) as call:
        call.update(output="Oslo", usage_details={"input": 4000, "output": 0})
    return "Oslo"


picture = LangfuseMedia(content_bytes=base64.b64decode(os.environ["PICTURE"]), content_type="image/png")
with langfuse.start_as_current_observation(name="answer", input={"picture": picture}) as root:
    with propagate_attributes(user_id="u1", session_id="s1", tags=["demo"]):
        ask("Where?", prompt=prompt)
    seen["trace_id"] = root.trace_id
    seen["span_id"] = root.id
    seen["trace_url"] = langfuse.get_trace_url()
    root.score_trace(name="stars", value=4)
    root.score_trace(name="stars", value=2)
    root.score(name="solved", value=1, data_type="BOOLEAN")
    root.score_trace(name="mood", value="calm", data_type="CATEGORICAL")
langfuse.flush()

langfuse.create_dataset(name="geo/capitals")
for country, capital in [("Norway", "Oslo"), ("Peru", "Lima")]:
    langfuse.create_dataset_item(dataset_name="geo/capitals", id=country, input={"country": country}, expected_output=capital)
dataset = langfuse.get_dataset("geo/capitals")
seen["items"] = sorted(item.id for item in dataset.items)


def right(*, output, expected_output, **_):
    ask("Is it right?")
    return Evaluation(name="right", value=output == expected_output, data_type="BOOLEAN")


dataset.run_experiment(name="geo", run_name="guess", task=lambda *, item, **_: ask(item.input), evaluators=[right])
result = dataset.run_experiment(name="geo", run_name="know", task=lambda *, item, **_: item.expected_output, evaluators=[right])
seen["run_url"] = getattr(result, "experiment_url", None) or result.dataset_run_url
local = [{"input": "a", "expected_output": "a"}, {"input": "b", "expected_output": "c"}]
langfuse.run_experiment(name="geo", run_name="local", data=local, task=lambda *, item, **_: item["input"], evaluators=[right])

if hasattr(langfuse, "get_dataset_runs"):
    runs = langfuse.get_dataset_runs(dataset_name="geo/capitals").data
    run = langfuse.get_dataset_run(dataset_name="geo/capitals", run_name="know")
    assert sorted(one.name for one in runs) == ["guess", "know"] and len(run.dataset_run_items) == 2

langfuse.shutdown()
print(json.dumps(seen))
