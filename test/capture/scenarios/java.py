"""Hands over to Spring AI."""

import json
import os
import subprocess
import sys
from pathlib import Path

from story import ARGUMENTS, CLAUDE, GPT, QUESTION, TOOL, get_weather


def spring(url: str, provider: str) -> None:
    settings = {
        "spring.main.web-application-type": "none",
        "spring.main.banner-mode": "off",
        "logging.level.root": "warn",
        "management.tracing.sampling.probability": "1",
        "management.otlp.tracing.endpoint": f"{url}/v1/traces",
        "management.observations.enable.http": "false",
        "spring.ai.model.chat": provider,
        "spring.ai.tools.observations.include-content": "true",
    }
    for name, model in {"openai": GPT, "anthropic": CLAUDE}.items():
        options = {"base-url": url, "api-key": "mock-key", "chat.options.model": model}
        settings.update({f"spring.ai.{name}.{option}": value for option, value in options.items()})
    program = Path(__file__).parent / "spring" / "WeatherAgent.java"
    classes = ["-cp", f"{sys.prefix}/jars/*:."]
    subprocess.run([Path(os.environ["JAVA"]).with_name("javac"), *classes, "-d", ".", program], check=True)
    story = {"QUESTION": QUESTION, "TOOL": TOOL, "WEATHER": json.dumps(get_weather(**ARGUMENTS))}
    flags = [f"--{name}={value}" for name, value in settings.items()]
    subprocess.run([os.environ["JAVA"], *classes, "capture.WeatherAgent", *flags], env=story, check=True)
