"""Runs one capture inside its virtual environment, and writes its payloads and truth.json."""

import base64
import gzip
import importlib
import importlib.metadata
import json
import os
import re
import shutil
import socket
import sys
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

from google.protobuf import json_format
from opentelemetry import _logs, trace
from opentelemetry.proto.collector.logs.v1.logs_service_pb2 import ExportLogsServiceRequest
from opentelemetry.proto.collector.trace.v1.trace_service_pb2 import ExportTraceServiceRequest

import mock_provider
import story
from catalog import CAPTURES, Capture
from environments import ENVIRONMENTS, JAVA_ENVIRONMENTS, NODE_ENVIRONMENTS

PROJECT = Path(__file__).resolve().parents[2]
REQUEST_TYPES = {"traces": ExportTraceServiceRequest, "logs": ExportLogsServiceRequest}
MACHINE_KEYS = ("host.", "process.", "os.", "logfire.code.", "vcs.", "service.instance.id", "code.file", "os_")
# A coding agent's own are most of its payloads.
BULKY_KEYS = ("gen_ai.system_instructions", "gen_ai.tool.definitions")
MACHINE_TEXT = {
    sys.prefix: "venv",
    os.path.realpath(sys.prefix): "venv",
    os.environ["NODE"]: "node",
    sys.base_prefix + "/lib": "lib",
    str(PROJECT): ".",
    os.environ["HOME"]: "home",
}

served: list[mock_provider.Call] = []
exports: list[tuple[str, object]] = []


def parse_export(signal: str, body: bytes):
    if not body.startswith(b"{"):
        return REQUEST_TYPES[signal].FromString(body)

    def with_base64_ids(members: dict) -> dict:
        ids = {key: members[key] for key in ("traceId", "spanId", "parentSpanId") if members.get(key)}
        return {**members, **{key: base64.b64encode(bytes.fromhex(value)).decode() for key, value in ids.items()}}

    return json_format.ParseDict(json.loads(body, object_hook=with_base64_ids), REQUEST_TYPES[signal](), True)


class Handler(BaseHTTPRequestHandler):
    """Both the model provider and the OTLP endpoint."""

    def read_body(self) -> bytes:
        if "Content-Length" in self.headers:
            return self.rfile.read(int(self.headers["Content-Length"]))
        body = b""
        while size := int(self.rfile.readline(), 16):
            body += self.rfile.read(size + 2)[:size]
        self.rfile.readline()
        return body

    def do_POST(self) -> None:
        body = self.read_body()
        if self.headers.get("Content-Encoding") == "gzip":
            body = gzip.decompress(body)
        path = self.path.split("?")[0]
        signal = path.rsplit("/", 1)[-1]
        content_type, reply = "application/x-protobuf", b""
        if signal in REQUEST_TYPES:
            exports.append((signal, parse_export(signal, body)))
        elif answered := mock_provider.answer(path, body):
            call, content_type, reply = answered
            served.append(call)
        self.send_response(200)
        self.send_header("Content-Type", content_type)
        self.send_header("Content-Length", str(len(reply)))
        self.end_headers()
        self.wfile.write(reply)

    def log_message(self, *_: object) -> None:
        pass


def stay_on_loopback(event: str, arguments: tuple) -> None:
    """Some libraries fetch price lists or tokenizers, whatever their settings say."""
    if event == "socket.connect" and isinstance(arguments[1], tuple):
        host = arguments[1][0]
    elif event in ("socket.getaddrinfo", "socket.gethostbyname"):
        host = arguments[0]
    else:
        return
    if host not in ("127.0.0.1", "localhost", "::1", b"127.0.0.1", None):
        raise OSError(f"A capture may only use loopback, not {host!r}")


def scrub(message, dropped: tuple[str, ...]) -> None:
    """Takes out what describes this machine and not the library."""
    for field, value in message.ListFields():
        if field.name == "attributes":
            for pair in [pair for pair in value if pair.key.startswith(dropped)]:
                value.remove(pair)
        if field.type == field.TYPE_MESSAGE:
            for child in [value] if hasattr(value, "ListFields") else value:
                scrub(child, dropped)
        elif isinstance(value, str):
            for text, stand_in in MACHINE_TEXT.items():
                value = value.replace(text, stand_in)
            setattr(message, field.name, "host" if value == socket.gethostname() else value)


def versions(environment: str) -> list[str]:
    if environment in JAVA_ENVIRONMENTS:
        return [f"{name}@{version}" for name, version in JAVA_ENVIRONMENTS[environment].items()]
    if environment in NODE_ENVIRONMENTS:
        folders = [
            Path(sys.prefix, "node_modules", re.sub(r"@\d+$", "", name)) for name in NODE_ENVIRONMENTS[environment]
        ]
        return ["{name}@{version}".format(**json.loads((folder / "package.json").read_text())) for folder in folders]
    names = [re.split(r"[\[<>=]", requirement)[0] for requirement in ENVIRONMENTS[environment]]
    return [f"{name}@{importlib.metadata.version(name)}" for name in names]


def truth_of(capture: Capture) -> dict:
    requests = [request for signal, request in exports if signal == "traces"]
    spans = [
        span
        for request in requests
        for group in request.resource_spans
        for scope in group.scope_spans
        for span in scope.spans
    ]
    trace_ids = {span.trace_id.hex() for span in spans}
    # A coding agent sends any number of traces.
    is_one_trace = capture.folder == "captures"
    if (is_one_trace and len(trace_ids) != 1) or len(served) != 2:
        sys.exit(f"{capture.name}: expected 1 trace and 2 model calls, got {len(trace_ids)} and {len(served)}")
    counts = ("input", "output", "cache_read", "cache_write", "reasoning")
    totals = {f"{count}_tokens": sum(getattr(call, count) for call in served) for count in counts}
    truth = {
        "emitter": ", ".join(versions(capture.environment)),
        "trace_id": trace_ids.pop() if is_one_trace else None,
        "span_count": len({span.span_id for span in spans}),
        "llm_calls": len(served),
        "tool_calls": int(capture.traces_tool),
        **totals,
        "model": served[-1].model,
        "provider": capture.provider,
        "session_id": story.SESSION,
        "user_id": story.USER,
        "tool_name": mock_provider.TOOL if capture.traces_tool else None,
        "user_text": story.QUESTION,
        "final_text": story.ANSWER,
        "status": "ok",
        "notes": capture.notes,
        "served": {**totals, "model": served[-1].model},
    }
    return {**truth, **dict.fromkeys(capture.missing)}


def main(capture: Capture) -> None:
    sys.addaudithook(stay_on_loopback)
    server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    url = f"http://127.0.0.1:{server.server_port}"
    os.environ.update(OTEL_SERVICE_NAME="weather-agent", OTEL_EXPORTER_OTLP_ENDPOINT=url)

    module, function = capture.scenario.split(".")
    getattr(importlib.import_module(f"scenarios.{module}"), function)(url, *capture.arguments)
    for provider in (_logs.get_logger_provider(), trace.get_tracer_provider()):
        getattr(provider, "force_flush", lambda: None)()

    truth = truth_of(capture)
    folder = PROJECT / "test" / "fixtures" / capture.folder / capture.name
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    for number, (signal, request) in enumerate(exports, 1):
        scrub(request, MACHINE_KEYS + (BULKY_KEYS if capture.folder == "coding-agents" else ()))
        (folder / f"{number:02}.{signal}.pb").write_bytes(request.SerializeToString())
    (folder / "truth.json").write_text(json.dumps(truth, indent=2) + "\n")
    print(f"{capture.name}: {truth['span_count']} spans in {len(exports)} requests")


if __name__ == "__main__":
    main(next(capture for capture in CAPTURES if capture.name == sys.argv[1]))
