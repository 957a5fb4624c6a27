"""Libraries that patch a provider's SDK."""

import os
import pkgutil
import time
from pathlib import Path

from scenarios import shared
from story import AGENT, QUESTION, SESSION, TOOL, USER, get_weather


def instrumented(url: str, api: str, *instrumentors: str) -> None:
    shared.export_over_otlp()
    for name in instrumentors:
        pkgutil.resolve_name(name)().instrument()
    with shared.request_span():
        getattr(shared, api)(url)


def with_logfire(url: str, api: str) -> None:
    import logfire

    logfire.configure(send_to_logfire=False, console=False, metrics=False, scrubbing=False)
    logfire.instrument_openai()
    logfire.instrument_anthropic()
    with shared.request_span():
        getattr(shared, api)(url)


def with_openlit(url: str, api: str) -> None:
    import openlit

    shared.export_over_otlp()
    Path("prices.json").write_text("{}")
    openlit.init(
        disable_metrics=True,
        pricing_json="prices.json",
        disabled_instrumentors=["httpx", "requests", "urllib", "urllib3"],
    )
    with shared.request_span():
        getattr(shared, api)(url)


def with_laminar(url: str, api: str) -> None:
    from lmnr import Laminar, observe

    address, port = url.rsplit(":", 1)
    Laminar.initialize(project_api_key=shared.KEY, base_url=address, http_port=int(port), force_http=True)

    @observe(name=AGENT, session_id=SESSION, user_id=USER)
    def run(question: str) -> str:
        return getattr(shared, api)(url, observe(span_type="TOOL")(get_weather))

    run(QUESTION)
    Laminar.flush()


def with_langfuse(url: str, api: str) -> None:
    import langfuse
    import langfuse.openai

    client = langfuse.Langfuse(public_key=shared.KEY, secret_key=shared.KEY, base_url=url)
    with client.start_as_current_observation(name=AGENT, as_type="agent", input=QUESTION) as root:
        with langfuse.propagate_attributes(session_id=SESSION, user_id=USER):
            root.update(output=getattr(shared, api)(url, langfuse.observe(as_type="tool")(get_weather)))
    client.flush()


def with_mlflow(url: str, api: str) -> None:
    os.environ.update(
        OTEL_EXPORTER_OTLP_TRACES_ENDPOINT=f"{url}/v1/traces", OTEL_EXPORTER_OTLP_PROTOCOL="http/protobuf"
    )
    import mlflow
    from mlflow.tracing.provider import provider

    (mlflow.anthropic if api.startswith("anthropic") else mlflow.openai).autolog()

    @mlflow.trace(name=AGENT, span_type="AGENT")
    def run(question: str) -> str:
        return getattr(shared, api)(url, mlflow.trace(get_weather, name=TOOL, span_type="TOOL"))

    run(QUESTION)
    provider.get().force_flush()


def with_litellm(url: str, model: str) -> None:
    import litellm

    shared.export_over_otlp()
    litellm.callbacks = ["otel"]

    def complete(**options):
        return litellm.completion(**{**options, "model": model}, api_base=url, api_key=shared.KEY)

    with shared.request_span():
        shared.chat_loop(complete, shared.traced_tool)
        # Its callbacks run on a thread that cannot be waited for.
        time.sleep(3)
