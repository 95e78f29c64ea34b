"""The service as a client in another language sees it."""

import contextlib
import queue
import sys

import grpc
import numpy as np

from support.programs import BUILD

sys.path.insert(0, str(BUILD / "tests/generated"))
import health_pb2 as health  # noqa: E402
import mask_service_pb2 as pb  # noqa: E402
import reflection_pb2 as reflection  # noqa: E402, F401

Code = grpc.StatusCode


def serialize(message):
    return message if isinstance(message, bytes) else message.SerializeToString()


class Stub:
    def __init__(self, target, credentials=None):
        options = [("grpc.enable_http_proxy", 0), ("grpc.use_local_subchannel_pool", 1)]
        self.channel = (grpc.secure_channel(target, credentials, options) if credentials
                        else grpc.insecure_channel(target, options))
        self.compute = self.channel.unary_unary(
            "/iqrm.v1.MaskService/ComputeMask", serialize, pb.ComputeMaskResponse.FromString)
        self.open_stream = self.channel.stream_stream(
            "/iqrm.v1.MaskService/StreamMasks", serialize, pb.StreamMasksResponse.FromString)

    def stream(self, messages, **options):
        return list(self.open_stream(iter(messages), timeout=60, **options))

    def is_serving(self, service=""):
        check = self.channel.unary_unary("/grpc.health.v1.Health/Check", serialize,
                                         health.HealthCheckResponse.FromString)
        answer = check(health.HealthCheckRequest(service=service), timeout=10)
        return answer.status == health.HealthCheckResponse.SERVING

    def watch(self):
        return self.channel.unary_stream(
            "/grpc.health.v1.Health/Watch", serialize, health.HealthCheckResponse.FromString)(
                health.HealthCheckRequest(), timeout=120)


class OpenStream(contextlib.AbstractContextManager):
    """A stream that lasts, as a node's does."""

    def __init__(self, stub, **options):
        self._stub, self._outbox = stub, queue.Queue()
        self._answers = stub.open_stream(iter(self._outbox.get, None), timeout=60, **options)

    def is_answered(self):
        self._outbox.put(on_stream(spiky([5])))
        return masked(next(self._answers).result) == [5]

    def __exit__(self, *error):
        self._outbox.put(None)


def on_stream(request, continues=False):
    return pb.StreamMasksRequest(request=request, block_continues=continues)


def spiky(spikes, channels=64, **fields):
    """A request whose mask is exactly `spikes`."""
    values = np.ones(channels)
    values[list(spikes)] = 9
    return pb.ComputeMaskRequest(spectra=[{"values": values}], **fields)


def masked(response):
    return np.flatnonzero(np.frombuffer(response.mask, np.uint8)).tolist()
