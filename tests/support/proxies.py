"""What can stand between a node and its server, on loopback."""

import contextlib
import socket
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import grpc

from support.programs import ROOT, wait_for
from support.rpc import Stub


@contextlib.contextmanager
def nginx(target):
    """A real one with its defaults, which end a stream after 1 MiB of requests."""
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    folders = "".join(f"{name}_temp_path .; "
                      for name in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
    Path("nginx.conf").write_text(
        "daemon off; master_process off; pid nginx.pid; events {} "
        f"http {{ access_log off; {folders} server {{ listen 127.0.0.1:{port} http2; "
        f"location / {{ grpc_pass grpc://{target}; }} }} }}")
    with subprocess.Popen([ROOT / "build/tools/usr/sbin/nginx", "-p", ".", "-c", "nginx.conf",
                           "-e", "nginx.log"]) as process:
        try:
            wait_for(Path("nginx.pid").exists)
            yield f"127.0.0.1:{port}"
        finally:
            process.kill()


@contextlib.contextmanager
def relay(target, handle):
    """`handle(answers, context)` yields what the node gets of a real server's answers."""
    stub = Stub(target)

    def serve(requests, context):
        for answer in handle(stub.open_stream(requests), context):
            yield answer.SerializeToString()

    front = grpc.server(ThreadPoolExecutor(16), [grpc.method_handlers_generic_handler(
        "iqrm.v1.MaskService", {"StreamMasks": grpc.stream_stream_rpc_method_handler(serve)})])
    port = front.add_insecure_port("127.0.0.1:0")
    front.start()
    try:
        yield f"127.0.0.1:{port}"
    finally:
        front.stop(0).wait()
        stub.channel.close()
