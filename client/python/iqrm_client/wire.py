"""Fields to and from the protocol's messages."""

from typing import Any, Iterator

import grpc
import numpy as np
from google.protobuf.message import Message
from numpy.typing import ArrayLike, NDArray

from iqrm_client import mask_service_pb2 as pb
from iqrm_client.messages import SAMPLE_TYPES, Fields, MaskError, sample_dtype

PIECE_BYTES = 1 << 20
CODES = {code.value[0]: code for code in grpc.StatusCode}


def bytes_field(number: int, payload: bytes) -> bytes:
    """A field numbered under 16, as the wire has it. Protobuf would take floats one by one."""
    prefix, length = [number << 3 | 2], len(payload)
    while length >= 0x80:
        prefix.append(length & 0x7F | 0x80)
        length >>= 7
    return bytes([*prefix, length]) + payload


def floats_field(number: int, values: ArrayLike) -> bytes:
    return bytes_field(number, np.asarray(values, "<f4").tobytes())


def encode_head(request: Fields) -> bytes:
    """All but the block. Raises ValueError or TypeError for a value that does not fit its field."""
    head: Fields = {**request, "block": None, "spectra": None, "means": None}
    if bursts := request.get("bursts"):
        head["bursts"] = sent = dict(bursts)
        sent["ends"] = [burst[end] for burst in sent.pop("samples") for end in ("first", "last")]
    parts = [pb.ComputeMaskRequest(**head).SerializeToString()]
    for spectrum in request.get("spectra", []):
        encoded = floats_field(pb.Spectrum.VALUES_FIELD_NUMBER, spectrum["values"])
        if statistic := spectrum.get("statistic"):
            encoded += pb.Spectrum(statistic=statistic).SerializeToString()
        parts.append(bytes_field(pb.ComputeMaskRequest.SPECTRA_FIELD_NUMBER, encoded))
    if "means" in request:
        parts.append(floats_field(pb.ComputeMaskRequest.MEANS_FIELD_NUMBER, request["means"]))
    return bytes_field(pb.StreamMasksRequest.REQUEST_FIELD_NUMBER, b"".join(parts))


def encode(head: bytes, block: NDArray[Any] | None) -> Iterator[bytes]:
    """Cuts a block into pieces as they are sent."""
    if block is None:
        yield head
        return
    dtype, (samples, channels) = sample_dtype(block), block.shape
    step = max(1, PIECE_BYTES // (channels * dtype.itemsize))
    for start in range(0, samples, step):
        piece = pb.StreamMasksRequest(block_continues=start + step < samples)
        piece.request.block.channels = channels
        piece.request.block.sample_type = SAMPLE_TYPES[dtype]
        piece.request.block.data = np.ascontiguousarray(block[start:start + step], dtype).tobytes()
        yield (b"" if start else head) + piece.SerializeToString()


def encode_batch(messages: list[bytes]) -> bytes:
    if len(messages) == 1:
        return messages[0]
    return b"".join(bytes_field(pb.StreamMasksRequest.BATCH_FIELD_NUMBER, m) for m in messages)


def decode(value: Any) -> Any:
    if isinstance(value, Message):
        return {field.name: decode(item) for field, item in value.ListFields()}
    return value if isinstance(value, (int, float, str, bytes)) else list(map(decode, value))


def decode_error(error: pb.RequestError) -> MaskError:
    return MaskError(CODES.get(error.code, grpc.StatusCode.UNKNOWN), error.message)


def decode_policy(policy: pb.Policy) -> list[Fields]:
    return [{**decode(rule), "beams": rule.beams} for rule in policy.rules]
