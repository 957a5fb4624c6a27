"""Coding agents' own programs, which report usage in log records. Each reads a file that holds the weather."""

import json
import os
import socket
import subprocess
import sys
from pathlib import Path

import mock_provider
from story import ARGUMENTS, CLAUDE, GEMINI, GPT, QUESTION, get_weather

KEY = "mock-key"
PACKAGES = Path(sys.prefix, "node_modules")


def run(tool: str, arguments: dict, command: list, **variables: str) -> None:
    # No hook can hold another program to loopback.
    if [name for _, name in socket.if_nameindex()] != ["lo"]:
        sys.exit("Record a coding agent where loopback is the only network; see docs/adding-a-dialect.md")
    mock_provider.TOOL, mock_provider.ARGUMENTS = tool, arguments
    Path("weather.json").write_text(json.dumps(get_weather(**ARGUMENTS)))
    subprocess.run(command, env={**os.environ, **variables}, stdin=subprocess.DEVNULL, check=True)


def claude_code(url: str, traced: bool) -> None:
    tracing = {"CLAUDE_CODE_ENHANCED_TELEMETRY_BETA": "1", "OTEL_TRACES_EXPORTER": "otlp"}
    run(
        "Read",
        {"file_path": "weather.json"},
        [os.environ["NODE"], PACKAGES / "@anthropic-ai/claude-code/cli-wrapper.cjs", "-p", QUESTION, "--model", CLAUDE],
        ANTHROPIC_BASE_URL=url,
        ANTHROPIC_API_KEY=KEY,
        CLAUDE_CODE_DISABLE_NONESSENTIAL_TRAFFIC="1",
        CLAUDE_CODE_ENABLE_TELEMETRY="1",
        OTEL_EXPORTER_OTLP_PROTOCOL="http/protobuf",
        OTEL_LOGS_EXPORTER="otlp",
        OTEL_LOG_USER_PROMPTS="1",
        OTEL_LOG_TOOL_DETAILS="1",
        **(tracing if traced else {}),
    )


def codex(url: str, traced: bool) -> None:
    def exporter(signal: str) -> str:
        return f'{{otlp-http={{endpoint="{url}/v1/{signal}",protocol="binary"}}}}'

    settings = [
        "model_provider=mock",
        f'model_providers.mock={{name="openai",base_url="{url}",env_key="MOCK_KEY",wire_api="responses"}}',
        "analytics.enabled=false",
        "feedback.enabled=false",
        "check_for_update_on_startup=false",
        "features.plugins=false",
        "otel.metrics_exporter=none",
        "otel.log_user_prompt=true",
        f"otel.exporter={exporter('logs')}",
        f"otel.trace_exporter={exporter('traces') if traced else 'none'}",
    ]
    command = [os.environ["NODE"], PACKAGES / "@openai/codex/bin/codex.js", "exec", "--skip-git-repo-check", "-m", GPT]
    options = [part for setting in settings for part in ("-c", setting)]
    run("exec_command", {"cmd": "cat weather.json"}, [*command, *options, QUESTION], MOCK_KEY=KEY)


def gemini_cli(url: str, traced: bool) -> None:
    telemetry = {"enabled": True, "target": "local", "otlpEndpoint": url, "otlpProtocol": "http", "traces": traced}
    settings = {
        "telemetry": telemetry,
        "privacy": {"usageStatisticsEnabled": False},
        "general": {"enableAutoUpdate": False, "enableAutoUpdateNotification": False},
        "security": {"auth": {"selectedType": "gemini-api-key"}, "folderTrust": {"enabled": False}},
    }
    Path(".gemini").mkdir()
    Path(".gemini/settings.json").write_text(json.dumps(settings))
    command = [os.environ["NODE"], PACKAGES / ".bin/gemini", "-m", GEMINI, "-p", QUESTION]
    run("read_file", {"file_path": "weather.json"}, command, GOOGLE_GEMINI_BASE_URL=url, GEMINI_API_KEY=KEY)
