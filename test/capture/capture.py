"""Refreshes the py-*, js-* and java-* captures in test/fixtures/captures.

    python3 test/capture/capture.py [NAME_PREFIX ...]

Installs each library's newest release in a virtual environment of its own, runs it against a mock provider on
loopback, and keeps what it exports. Delete an environment from the cache folder to upgrade it.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

from catalog import CAPTURES, Capture
from environments import ENVIRONMENTS, JAVA_ENVIRONMENTS, NODE_ENVIRONMENTS

HERE = Path(__file__).resolve().parent
CACHE = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache")) / "spanhouse" / "capture"
UV = shutil.which("uv")
EXPORTER = ["opentelemetry-sdk", "opentelemetry-exporter-otlp-proto-http"]
NODE_EXPORTER = ["@opentelemetry/api", "@opentelemetry/sdk-trace-node", "@opentelemetry/exporter-trace-otlp-proto"]
QUIET = {
    "DO_NOT_TRACK": "1",
    "AWS_EC2_METADATA_DISABLED": "true",
    "NO_GCE_CHECK": "true",
    "LITELLM_LOCAL_MODEL_COST_MAP": "True",
    "LOGFIRE_SEND_TO_LOGFIRE": "false",
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "TRACELOOP_TELEMETRY": "false",
    "OTEL_METRICS_EXPORTER": "none",
    "PYTHONWARNINGS": "ignore",
    "PYTHONPYCACHEPREFIX": str(CACHE / "bytecode"),
}


def pip(folder: Path, *arguments: str) -> str:
    """Uses uv where it is installed, which takes seconds and not minutes."""
    python = folder / "bin" / "python"
    command = [UV, "pip", *arguments, "--python", python] if UV else [python, "-m", "pip", *arguments]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def install(environment: str, folder: Path) -> None:
    venv.create(folder, with_pip=not UV)
    if environment in JAVA_ENVIRONMENTS:
        pip(folder, "install", "--quiet", "opentelemetry-api", "opentelemetry-proto")
        versions = [f"-D{name}={version}" for name, version in JAVA_ENVIRONMENTS[environment].items()]
        pom = shutil.copy(HERE / "scenarios" / "spring" / "pom.xml", folder)
        copy = ["dependency:copy-dependencies", f"-DoutputDirectory={folder / 'jars'}"]
        subprocess.run(["mvn", "--quiet", "--batch-mode", "--file", pom, *versions, *copy], check=True)
        return
    if environment in NODE_ENVIRONMENTS:
        pip(folder, "install", "--quiet", "opentelemetry-api", "opentelemetry-proto")
        npm = ["npm", "install", "--silent", "--ignore-scripts", "--no-audit", "--force", "--prefix", folder]
        subprocess.run([*npm, *NODE_ENVIRONMENTS[environment], *NODE_EXPORTER], check=True)
        return
    if UV:
        pip(folder, "install", "--quiet", *ENVIRONMENTS[environment], *EXPORTER)
        return
    # The library first: it often needs an older OpenTelemetry, which pip takes minutes to work out otherwise.
    pip(folder, "install", "--quiet", *ENVIRONMENTS[environment])
    api = next((line for line in pip(folder, "freeze").split() if line.startswith("opentelemetry-api==")), "")
    version = api.removeprefix("opentelemetry-api")
    pip(folder, "install", "--quiet", *(name + version for name in EXPORTER))


def interpreter(environment: str) -> Path:
    folder = CACHE / environment
    if not (folder / "ready").exists():
        install(environment, folder)
        (folder / "ready").touch()
    return folder / "bin" / "python"


def record(capture: Capture) -> bool:
    # A bare environment and an empty home keep the caller's own keys and settings away from the libraries.
    with tempfile.TemporaryDirectory() as home:
        variables = {
            "HOME": home,
            "PATH": os.defpath,
            "NODE": shutil.which("node") or "node",
            "JAVA": os.path.realpath(shutil.which("java") or "java"),
            **QUIET,
            **capture.variables,
        }
        try:
            command = [interpreter(capture.environment), HERE / "record.py", capture.name]
            subprocess.run(command, env=variables, cwd=home, timeout=300, check=True)
        except subprocess.SubprocessError as error:
            print(f"{capture.name}: {error}", file=sys.stderr)
            return False
    return True


if __name__ == "__main__":
    chosen = [capture for capture in CAPTURES if capture.name.startswith(tuple(sys.argv[1:]) or "")]
    if not chosen:
        sys.exit("No such capture. The names are:\n" + "\n".join(capture.name for capture in CAPTURES))
    sys.exit(0 if all([record(capture) for capture in chosen]) else 1)
