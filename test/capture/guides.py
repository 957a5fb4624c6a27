"""Runs each program of docs/frameworks.md as written, against the mock provider and a running Spanhouse.

Usage: python3 test/capture/guides.py ENDPOINT [TITLE ...]. It needs uv and npm, and installs the newest releases.
"""

import json
import os
import re
import shlex
import subprocess
import sys
import tempfile
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import urlencode
from urllib.request import urlopen

import mock_provider
from story import ANSWER

PAGE = (Path(__file__).resolve().parents[2] / "docs/frameworks.md").read_text()
served: list[mock_provider.Call] = []


class Provider(BaseHTTPRequestHandler):
    def do_POST(self) -> None:
        request = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        # The guides have no tool, so the mock is told that it has its result.
        told = json.dumps({**request, "temperature_c": 18}).encode()
        call, content_type, reply = mock_provider.answer(self.path.split("?")[0], told)
        served.append(call)
        self.send_response(200)
        self.send_header("Content-Type", content_type)
        self.send_header("Content-Length", str(len(reply)))
        self.end_headers()
        self.wfile.write(reply)

    def log_message(self, *_: object) -> None:
        pass


def blocks(text: str) -> dict[str, list[str]]:
    return {language: code.splitlines() for language, code in re.findall(r"```(\w+)\n(.*?)```", text, re.S)}


def prepare(folder: Path, shared: dict, own: dict) -> list[str]:
    """Installs the packages and writes the program. Gives the command that runs it."""
    (install, run), [more] = map(shlex.split, shared["sh"]), own["sh"]
    install += shlex.split(more)[2:]
    if "js" in own:
        (folder / "tracing.mjs").write_text("\n".join(shared["js"]))
        (folder / "package.json").write_text("{}")
    else:
        subprocess.run(["uv", "venv", "-q", "--python", sys.executable], cwd=folder, check=True)
        install.insert(0, "uv")
    (folder / run[-1]).write_text("\n".join(own.get("js") or own["python"]))
    subprocess.run([*install, "--quiet"], cwd=folder, check=True, stdout=subprocess.DEVNULL)
    return run


def check(endpoint: str, provider: str, title: str, shared: dict, own: dict) -> bool:
    service = f"{re.sub(r'[^A-Za-z]+', '-', title)}-{int(time.time())}"
    with tempfile.TemporaryDirectory() as folder:
        command = prepare(Path(folder), shared, own)
        variables = {
            **dict(line.removeprefix("export ").split("=") for line in blocks(PAGE.split("\n## ")[0])["sh"]),
            **{f"{name}_BASE_URL": provider for name in ("OPENAI", "ANTHROPIC", "GOOGLE_GEMINI")},
            **{f"{name}_API_KEY": "mock-key" for name in ("OPENAI", "ANTHROPIC", "GOOGLE")},
            "OPENAI_API_BASE": provider,
            "OTEL_EXPORTER_OTLP_ENDPOINT": endpoint,
            "OTEL_SERVICE_NAME": service,
            "PATH": f"{folder}/.venv/bin:{os.environ['PATH']}",
            "HOME": folder,
            # Whatever else a library asks for gets the mock's refusal, and stays on this machine.
            **{"HTTPS_PROXY": provider, "HTTP_PROXY": provider, "NO_PROXY": "127.0.0.1"},
        }
        served.clear()
        ran = subprocess.run(command, cwd=folder, env=variables, capture_output=True, text=True, timeout=600)
    traces = json.load(urlopen(f"{endpoint}/api/v1/traces?{urlencode({'service': service})}"))["data"]
    found = [(t["llm_calls"], t["input_tokens"], t["output_tokens"]) for t in traces if t["cost_usd"]]
    shown = any(ANSWER in (t["output_preview"] or "") for t in traces)
    is_right = ran.returncode == 0 and shown and found == [(1, call.input, call.output) for call in served]
    print(f"{'ok' if is_right else 'FAILED'}: {title}: {len(traces)} traces, priced: {found}\n{ran.stderr}".strip(), flush=True)
    return is_right


def main(endpoint: str, *titles: str) -> int:
    server = ThreadingHTTPServer(("127.0.0.1", 0), Provider)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    results = []
    for chapter in PAGE.split("\n## "):
        introduction, *guides = chapter.split("\n### ")
        for guide in guides:
            title = guide.splitlines()[0]
            if not titles or title in titles:
                provider = f"http://127.0.0.1:{server.server_port}"
                results.append(check(endpoint, provider, title, blocks(introduction), blocks(guide)))
    return 0 if results and all(results) else 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
