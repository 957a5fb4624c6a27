"""Which libraries are captured, and which facts each one leaves out of its payloads."""

from dataclasses import dataclass, field

from environments import ENVIRONMENTS
from story import CLAUDE, GEMINI, GPT


@dataclass(frozen=True)
class Capture:
    name: str
    environment: str
    scenario: str
    arguments: tuple
    provider: str | None
    missing: tuple[str, ...] = ()
    """Fields of truth.json that the payloads do not carry."""
    notes: str = ""
    variables: dict[str, str] = field(default_factory=dict)
    traces_tool: bool = True
    folder: str = "captures"


PATCHED = "instrumentors.instrumented"
NODE = "node.run"
OTEL_V2 = "opentelemetry.instrumentation.openai_v2:OpenAIInstrumentor"
OTEL_OPENAI = "opentelemetry.instrumentation.genai.openai:OpenAIInstrumentor"
OTEL_ANTHROPIC = "opentelemetry.instrumentation.genai.anthropic:AnthropicInstrumentor"
OTEL_GEMINI = "opentelemetry.instrumentation.google_genai:GoogleGenAiSdkInstrumentor"
OI_OPENAI = "openinference.instrumentation.openai:OpenAIInstrumentor"
OI_ANTHROPIC = "openinference.instrumentation.anthropic:AnthropicInstrumentor"
OI_GEMINI = "openinference.instrumentation.google_genai:GoogleGenAIInstrumentor"
OI_LANGCHAIN = "openinference.instrumentation.langchain:LangChainInstrumentor"
OTEL_LANGCHAIN = "opentelemetry.instrumentation.genai.langchain:LangChainInstrumentor"
LLMETRY_LANGCHAIN = "opentelemetry.instrumentation.langchain:LangchainInstrumentor"
LLMETRY_OPENAI = "opentelemetry.instrumentation.openai:OpenAIInstrumentor"
LLMETRY_ANTHROPIC = "opentelemetry.instrumentation.anthropic:AnthropicInstrumentor"
LLMETRY_GEMINI = "opentelemetry.instrumentation.google_generativeai:GoogleGenerativeAiInstrumentor"
OI_BEDROCK = "openinference.instrumentation.bedrock:BedrockInstrumentor"
OTEL_BEDROCK = "opentelemetry.instrumentation.genai.bedrock:BedrockInstrumentor"
# OpenLLMetry's and Splunk's have the same name.
PLAIN_BEDROCK = "opentelemetry.instrumentation.bedrock:BedrockInstrumentor"
OI_LLAMA_INDEX = "openinference.instrumentation.llama_index:LlamaIndexInstrumentor"
OI_SMOLAGENTS = "openinference.instrumentation.smolagents:SmolagentsInstrumentor"

CONTENT = "OTEL_INSTRUMENTATION_GENAI_CAPTURE_MESSAGE_CONTENT"
LATEST = {"OTEL_SEMCONV_STABILITY_OPT_IN": "gen_ai_latest_experimental"}
PEOPLE = ("session_id", "user_id")
DETAILS = ("cache_read_tokens", "reasoning_tokens")

CAPTURES = [
    Capture(
        "py-otel-v2-openai",
        "otel-v2",
        PATCHED,
        ("openai_chat", OTEL_V2),
        "openai",
        DETAILS,
        variables={CONTENT: "true"},
    ),
    Capture(
        "py-otel-v2-openai-latest",
        "otel-v2",
        PATCHED,
        ("openai_chat", OTEL_V2),
        "openai",
        DETAILS,
        variables={**LATEST, CONTENT: "span_and_event"},
    ),
    Capture(
        "py-otel-responses",
        "otel",
        PATCHED,
        ("openai_responses", OTEL_OPENAI),
        "openai",
        variables={CONTENT: "span_only"},
    ),
    Capture(
        "py-otel-anthropic",
        "otel",
        PATCHED,
        ("anthropic_messages", OTEL_ANTHROPIC),
        "anthropic",
        variables={CONTENT: "span_only"},
    ),
    Capture(
        "py-otel-gemini",
        "otel",
        PATCHED,
        ("gemini", OTEL_GEMINI),
        "gcp.gemini",
        variables={**LATEST, CONTENT: "event_only"},
    ),
    Capture(
        "py-otel-langchain",
        "langchain",
        "frameworks.langchain",
        (f"openai:{GPT}", OTEL_LANGCHAIN),
        "openai",
        variables={CONTENT: "span_only"},
    ),
    Capture("py-openinference-openai", "otel", PATCHED, ("openai_chat", OI_OPENAI), "openai"),
    Capture("py-openinference-responses", "otel", PATCHED, ("openai_responses", OI_OPENAI), "openai"),
    Capture("py-openinference-anthropic", "otel", PATCHED, ("anthropic_messages", OI_ANTHROPIC), "anthropic"),
    Capture("py-openinference-gemini", "otel", PATCHED, ("gemini", OI_GEMINI), "gcp.gen_ai"),
    Capture(
        "py-openinference-langchain",
        "langchain",
        "frameworks.langchain",
        (f"anthropic:{CLAUDE}", OI_LANGCHAIN),
        "anthropic",
    ),
    Capture("py-openinference-openai-agents", "openai-agents", "frameworks.openai_agents", (), "openai"),
    Capture("py-dual-otel-openinference", "otel-v2", PATCHED, ("openai_chat", OTEL_V2, OI_OPENAI), "openai"),
    Capture("py-openllmetry-openai", "openllmetry", PATCHED, ("openai_chat", LLMETRY_OPENAI), "openai"),
    Capture("py-openllmetry-anthropic", "openllmetry", PATCHED, ("anthropic_messages", LLMETRY_ANTHROPIC), "anthropic"),
    Capture("py-openllmetry-gemini", "openllmetry", PATCHED, ("gemini", LLMETRY_GEMINI), "gcp.gen_ai"),
    Capture(
        "py-openllmetry-langchain",
        "langchain",
        "frameworks.langchain",
        (f"anthropic:{CLAUDE}", LLMETRY_LANGCHAIN),
        "anthropic",
    ),
    Capture("py-older-openllmetry-openai", "older", PATCHED, ("openai_chat", LLMETRY_OPENAI), "openai"),
    Capture("py-older-openllmetry-anthropic", "older", PATCHED, ("anthropic_messages", LLMETRY_ANTHROPIC), "anthropic"),
    Capture("py-older-strands-bedrock", "older", "frameworks.strands", ("bedrock",), None),
    Capture("py-older-adk-gemini", "adk-1", "frameworks.adk", (), None),
    Capture("py-pydantic-ai-openai", "pydantic", "frameworks.pydantic_ai", (f"openai-responses:{GPT}",), "openai"),
    Capture(
        "py-pydantic-ai-anthropic-format2",
        "pydantic",
        "frameworks.pydantic_ai",
        (f"anthropic:{CLAUDE}", 2),
        "anthropic",
    ),
    Capture("py-pydantic-ai-gemini", "pydantic", "frameworks.pydantic_ai", (f"google:{GEMINI}",), "gcp.gen_ai"),
    Capture("py-logfire-openai", "pydantic", "instrumentors.with_logfire", ("openai_chat",), "openai"),
    Capture("py-logfire-anthropic", "pydantic", "instrumentors.with_logfire", ("anthropic_messages",), "anthropic"),
    Capture("py-strands-openai", "strands", "frameworks.strands", ("openai",), None, ("reasoning_tokens", "model")),
    Capture("py-strands-bedrock", "strands", "frameworks.strands", ("bedrock",), None),
    Capture("py-strands-anthropic-latest", "strands", "frameworks.strands", ("anthropic",), None, variables=LATEST),
    Capture("py-adk-gemini", "adk", "frameworks.adk", (), "gcp.gemini", variables={CONTENT: "true"}),
    Capture(
        "py-adk-gemini-latest",
        "adk",
        "frameworks.adk",
        (),
        "gcp.gemini",
        variables={**LATEST, CONTENT: "span_and_event"},
    ),
    Capture("py-langsmith-openai", "langchain", "frameworks.langchain", (f"openai:{GPT}", "langsmith"), "openai"),
    Capture(
        "py-langsmith-anthropic", "langchain", "frameworks.langchain", (f"anthropic:{CLAUDE}", "langsmith"), "anthropic"
    ),
    Capture("py-langfuse-openai", "vendors", "instrumentors.with_langfuse", ("openai_chat",), None),
    Capture("py-langfuse-responses", "vendors", "instrumentors.with_langfuse", ("openai_responses",), None),
    Capture("py-mlflow-openai", "vendors", "instrumentors.with_mlflow", ("openai_chat",), None, PEOPLE),
    Capture(
        "py-mlflow-anthropic", "vendors", "instrumentors.with_mlflow", ("anthropic_messages",), "anthropic", PEOPLE
    ),
    Capture("py-agent-framework-openai", "vendors", "frameworks.agent_framework", ("openai",), "openai"),
    Capture("py-agent-framework-anthropic", "vendors", "frameworks.agent_framework", ("anthropic",), "anthropic"),
    Capture(
        "py-openlit-openai", "openlit", "instrumentors.with_openlit", ("openai_chat",), "openai", ("reasoning_tokens",)
    ),
    Capture("py-openlit-anthropic", "openlit", "instrumentors.with_openlit", ("anthropic_messages",), "anthropic"),
    Capture(
        "py-litellm-anthropic",
        "litellm",
        "instrumentors.with_litellm",
        (f"anthropic/{CLAUDE}",),
        "anthropic",
        notes="Without this variable it writes each call over the application's current span.",
        variables={"USE_OTEL_LITELLM_REQUEST_SPAN": "true", "LITELLM_LOCAL_ANTHROPIC_BETA_HEADERS": "True"},
    ),
    Capture(
        "py-litellm-default",
        "litellm",
        "instrumentors.with_litellm",
        (f"anthropic/{CLAUDE}",),
        "anthropic",
        notes="It writes each call over the application's current span.",
        variables={"LITELLM_LOCAL_ANTHROPIC_BETA_HEADERS": "True"},
    ),
    Capture("js-vercel-ai4-openai", "ai4", NODE, ("vercel", "openai"), "openai"),
    Capture("js-vercel-ai4-anthropic-stream", "ai4", NODE, ("vercel", "anthropic", "stream"), "anthropic"),
    Capture("js-vercel-ai5-gemini", "ai5", NODE, ("vercel", "gemini"), "gcp.gemini"),
    Capture("js-vercel-ai5-anthropic-stream", "ai5", NODE, ("vercel", "anthropic", "stream"), "anthropic"),
    Capture("js-vercel-ai6-anthropic", "ai6", NODE, ("vercel", "anthropic"), "anthropic"),
    Capture("js-vercel-ai6-gemini-stream", "ai6", NODE, ("vercel", "gemini", "stream"), "gcp.gemini"),
    Capture("js-langfuse-langchain-openai", "langchain-js", NODE, ("langchain", "openai", "langfuse"), None),
    Capture("js-langfuse-langchain-anthropic", "langchain-js", NODE, ("langchain", "anthropic", "langfuse"), None),
    Capture(
        "js-openllmetry-langchain",
        "langchain-js",
        NODE,
        ("langchain", "openai", "openllmetry"),
        "openai",
        (*DETAILS, "model", "tool_name"),
        "It names the tool after its class.",
    ),
    Capture("js-strands-anthropic", "strands-js", NODE, ("strands",), None),
    Capture("js-adk-gemini", "adk-js", NODE, ("adk",), None),
    Capture("js-genkit-gemini", "genkit", NODE, ("genkit",), "gcp.gemini", PEOPLE),
]

SPAN_ONLY = {**LATEST, CONTENT: "span_only"}
CACHE = ("cache_read_tokens", "cache_write_tokens")
NO_CACHE = ("input_tokens", *CACHE)
# It gives the model without Bedrock's prefix.
RENAMED = ("model",)


def on_bedrock(library: str, api: str, instrumentor: str, missing=(), provider="aws.bedrock", **variables) -> Capture:
    """A library may count each of Bedrock's APIs in its own way."""
    environment = f"{library}-bedrock" if f"{library}-bedrock" in ENVIRONMENTS else library
    arguments = (f"bedrock_{api}", instrumentor)
    return Capture(f"py-{library}-{api}", environment, PATCHED, arguments, provider, missing, variables=variables)


def on_bedrock_js(library: str, package: str, instrumentation: str, missing=(), notes="") -> Capture:
    arguments = ("bedrock", package, instrumentation)
    name = f"js-{library}-bedrock"
    return Capture(name, "bedrock-js", NODE, arguments, "aws.bedrock", missing, notes, traces_tool=False)


def on_anthropic(library: str, scenario: str, *arguments: str, variables=None, **options) -> Capture:
    """Without the SDK's own spans, whose right counts would hide the library's."""
    options["variables"] = {"ANTHROPIC_OPEN_TELEMETRY": "false", **(variables or {})}
    return Capture(f"py-{library}-anthropic", library, scenario, arguments, "anthropic", **options)


def patching_anthropic(library: str, instrumentor: str, **options) -> Capture:
    return on_anthropic(library, PATCHED, "anthropic_messages", instrumentor, **options)


CAPTURES += [
    on_bedrock("openinference", "converse", OI_BEDROCK),
    on_bedrock("openinference", "invoke", OI_BEDROCK, RENAMED),
    on_bedrock("openllmetry", "converse", PLAIN_BEDROCK, RENAMED),
    on_bedrock("openllmetry", "invoke", PLAIN_BEDROCK, (*NO_CACHE, *RENAMED)),
    on_bedrock("otel", "converse", OTEL_BEDROCK, **SPAN_ONLY),
    on_bedrock("otel", "invoke", OTEL_BEDROCK, **SPAN_ONLY),
    on_bedrock("splunk", "converse", PLAIN_BEDROCK, NO_CACHE, **LATEST, **{CONTENT: "true"}),
    on_bedrock("tracekit", "converse", "llm_tracekit.bedrock:BedrockInstrumentor", NO_CACHE, **{CONTENT: "true"}),
    on_bedrock("traceai", "converse", "traceai_bedrock:BedrockInstrumentor", CACHE),
    on_bedrock("traceai", "invoke", "traceai_bedrock:BedrockInstrumentor", RENAMED, provider="anthropic"),
    Capture(
        "py-openlit-converse", "openlit-bedrock", "instrumentors.with_openlit", ("bedrock_converse",), "aws.bedrock"
    ),
    on_bedrock_js("openinference", "@arizeai/openinference-instrumentation-bedrock", "BedrockInstrumentation", RENAMED),
    on_bedrock_js(
        "openllmetry",
        "@traceloop/instrumentation-bedrock",
        "BedrockInstrumentation",
        (*NO_CACHE, *RENAMED, "output_tokens"),
        "It reports no usage for Converse.",
    ),
    on_bedrock_js(
        "otel", "@opentelemetry/instrumentation-aws-sdk", "AwsInstrumentation", (*NO_CACHE, "user_text", "final_text")
    ),
    patching_anthropic(
        "tracekit", "llm_tracekit.anthropic:AnthropicInstrumentor", missing=NO_CACHE, variables={CONTENT: "true"}
    ),
    patching_anthropic("langtrace", "langtrace_python_sdk.instrumentation:AnthropicInstrumentation", missing=NO_CACHE),
    patching_anthropic(
        "agentops",
        "agentops.instrumentation.providers.anthropic:AnthropicInstrumentor",
        missing=(*NO_CACHE, "provider"),
    ),
    on_anthropic("laminar", "instrumentors.with_laminar", "anthropic_messages"),
    on_anthropic("ag2", "agents.ag2"),
    on_anthropic("agentscope", "agents.agentscope"),
    on_anthropic("haystack", "agents.haystack", missing=("provider",)),
    on_anthropic(
        "livekit",
        "agents.livekit",
        missing=("provider", "output_tokens"),
        notes="It adds the placeholder that opens a stream to the output count, and gives the host as the provider.",
    ),
    on_anthropic("pipecat", "agents.pipecat", missing=("user_id",), traces_tool=False),
    on_anthropic("llama-index", "agents.llama_index", OI_LLAMA_INDEX),
    on_anthropic(
        "openinference-litellm",
        "agents.litellm",
        "openinference.instrumentation.litellm:LiteLLMInstrumentor",
        variables={"LITELLM_LOCAL_ANTHROPIC_BETA_HEADERS": "True"},
    ),
    Capture("py-smolagents-openai", "smolagents", "agents.smolagents", (OI_SMOLAGENTS,), "openai", ("model",)),
    Capture(
        "py-semantic-kernel-openai", "semantic-kernel", "agents.semantic_kernel", (), "openai", (*DETAILS, "model")
    ),
]

UNSENT_BY_SPRING = (*PEOPLE, "user_text", "final_text", *DETAILS)
CAPTURES += [
    Capture("java-spring-ai1-openai", "spring-ai-1", "java.spring", ("openai",), "openai", UNSENT_BY_SPRING),
    Capture(
        "java-spring-ai1-anthropic",
        "spring-ai-1",
        "java.spring",
        ("anthropic",),
        "anthropic",
        (*UNSENT_BY_SPRING, *NO_CACHE),
    ),
]

CAPTURES += [
    Capture(name, agent, f"coding_agents.{agent.replace('-', '_')}", (traced,), provider, folder="coding-agents")
    for agent, provider in {"claude-code": "anthropic", "codex": "openai", "gemini-cli": "gcp.gemini"}.items()
    for name, traced in {f"{agent}-logs": False, f"{agent}-traced": True}.items()
]

TUNED = {
    "otel": (OTEL_OPENAI, OTEL_OPENAI, OTEL_ANTHROPIC, OTEL_GEMINI),
    "openinference": (OI_OPENAI, OI_OPENAI, OI_ANTHROPIC, OI_GEMINI),
    "openllmetry": (LLMETRY_OPENAI, LLMETRY_OPENAI, LLMETRY_ANTHROPIC, LLMETRY_GEMINI),
}
CAPTURES += [
    Capture(
        f"tuned-{library}-{api}",
        "settings",
        PATCHED,
        (f"tuned_{api}", instrumentor),
        None,
        variables={**LATEST, CONTENT: "span_only"},
        folder="settings",
    )
    for library, instrumentors in TUNED.items()
    for api, instrumentor in zip(("openai", "responses", "anthropic", "gemini"), instrumentors)
]
CAPTURES += [
    Capture(f"tuned-langfuse-{api}", "settings", "instrumentors.with_langfuse", (f"tuned_{api}",), None, folder="settings")
    for api in ("openai", "responses")
]
