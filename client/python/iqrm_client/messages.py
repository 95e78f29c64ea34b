"""Requests and results, and how they travel."""

from dataclasses import KW_ONLY, dataclass
from typing import Any, Iterator, NamedTuple, Sequence

import grpc
import numpy as np
from numpy.typing import ArrayLike, NDArray

from iqrm_client import mask_service_pb2 as pb

PIECE_BYTES = 1 << 20
SAMPLE_TYPES = {"u1": pb.SAMPLE_TYPE_UINT8, "i1": pb.SAMPLE_TYPE_INT8,
                "u2": pb.SAMPLE_TYPE_UINT16, "i2": pb.SAMPLE_TYPE_INT16}
STATISTICS = {name.removeprefix("STATISTIC_").lower(): number
              for name, number in pb.Statistic.items() if number}
METHODS = {"iqrm": pb.METHOD_IQRM, "robust": pb.METHOD_ROBUST}


class MaskError(Exception):
    """A request got no mask."""

    def __init__(self, code: grpc.StatusCode, message: str) -> None:
        super().__init__(f"{code.name}: {message}")
        self.code = code


class Band(NamedTuple):
    first_channel_mhz: float
    channel_width_mhz: float  # Negative when frequency falls.


@dataclass(frozen=True)
class Request:
    """Give `spectrum` or `block`. An option that is None takes the server's default."""

    _: KW_ONLY
    spectrum: ArrayLike | None = None  # One value per channel, or a row per statistic.
    block: ArrayLike | None = None  # Samples by time, then channel.
    beam: str = ""
    sequence: int = 0
    band: tuple[float, float] | None = None
    radius: int | None = None
    threshold: float | None = None
    ignore: ArrayLike = ()  # Channel numbers, or a boolean for each channel.
    statistics: str | Sequence[str] = ()  # To measure on a block; "std" by default.
    method: str | None = None  # "iqrm" or "robust". The rest is for "robust".
    time_threshold: float | None = None  # For broadband bursts; 0 masks no samples.
    pointing: str = ""  # A new one resets the beam's memory.
    memory: bytes | None = None  # By default the client carries it. b"" starts afresh.


class Result:
    """The answer to one request. Its properties raise its `error`."""

    def __init__(self, answer: pb.StreamMasksResponse) -> None:
        failed = not answer.HasField("result")
        outcome: pb.RequestError | pb.ComputeMaskResponse
        outcome = answer.error if failed else answer.result
        self.beam: str = outcome.beam
        self.sequence: int = outcome.sequence
        self.error: MaskError | None = None
        if failed:
            code = next(code for code in grpc.StatusCode if code.value[0] == answer.error.code)
            self.error = MaskError(code, answer.error.message)
        self._result = answer.result
        self.is_robust: bool = answer.result.applied.method == pb.METHOD_ROBUST

    def _checked(self) -> pb.ComputeMaskResponse:
        if self.error:
            raise self.error
        return self._result

    @property
    def reasons(self) -> NDArray[np.uint8]:
        """A byte for each channel: 0, or the protocol's Reason bits."""
        return np.frombuffer(self._checked().mask, np.uint8)

    @property
    def discard(self) -> bool:
        """Whether the block is ruined. Every channel is then masked."""
        return bool(self._checked().discard)

    @property
    def masked_samples(self) -> list[tuple[int, int]]:
        """The first and last sample of each broadband burst, from the start of the block."""
        return [(burst.first, burst.last) for burst in self._checked().masked_samples]

    @property
    def memory(self) -> bytes:
        """For the beam's next request."""
        return bytes(self._checked().memory)

    @property
    def mask(self) -> NDArray[np.bool_]:
        """True for each channel to leave out."""
        return self.reasons.astype(bool)


def numbers(name: str, values: ArrayLike, dimensions: Sequence[int]) -> NDArray[Any]:
    array = np.asarray(values)
    if array.dtype.kind not in "biuf" or array.ndim not in dimensions or array.size == 0:
        raise ValueError(f"{name}: expected real numbers on {' or '.join(map(str, dimensions))} "
                         f"axes, not {array.dtype} of shape {array.shape}")
    return array


def encode_options(request: Request) -> pb.Options:
    ignore = np.asarray(request.ignore)
    if ignore.dtype == bool:
        ignore = np.flatnonzero(ignore)
    names = request.statistics
    if isinstance(names, str):
        names = names.split(",")
    if not set(names) <= set(STATISTICS):
        raise ValueError(f"statistics: choose from {', '.join(STATISTICS)}, not {names!r}")
    if request.method not in (None, *METHODS):
        raise ValueError(f"method: choose from {', '.join(METHODS)}, not {request.method!r}")
    return pb.Options(radius=request.radius, threshold=request.threshold,
                      ignored_channels=ignore.tolist(), statistics=[STATISTICS[n] for n in names],
                      method=METHODS.get(request.method or ""),
                      time_threshold=request.time_threshold)


def encode(request: Request) -> Iterator[pb.StreamMasksRequest]:
    """Checks the request now, and cuts a block into pieces as they are sent."""
    if (request.spectrum is None) == (request.block is None):
        raise ValueError("give either a spectrum or a block")
    head = pb.ComputeMaskRequest(beam=request.beam, sequence=request.sequence,
                                 options=encode_options(request), pointing=request.pointing,
                                 memory=request.memory)
    if request.band is not None:
        head.band.first_channel_mhz, head.band.channel_width_mhz = request.band
    if request.block is not None:
        return encode_block(head, numbers("block", request.block, [2]))
    # What a masked array hides is left out, as NaN is.
    values = numbers("spectrum", np.asarray(request.spectrum), [1, 2]).astype(np.float32)
    values[np.ma.getmaskarray(request.spectrum)] = np.nan  # type: ignore[no-untyped-call]
    head.spectra.extend(pb.Spectrum(values=row.tolist()) for row in np.atleast_2d(values))
    return iter([pb.StreamMasksRequest(request=head)])


def encode_block(head: pb.ComputeMaskRequest,
                 block: NDArray[Any]) -> Iterator[pb.StreamMasksRequest]:
    kind = block.dtype.str[1:]
    dtype = np.dtype("<" + (kind if kind in SAMPLE_TYPES else "f4"))
    samples, head.block.channels = block.shape
    head.block.sample_type = SAMPLE_TYPES.get(kind, pb.SAMPLE_TYPE_FLOAT32)
    step = max(1, PIECE_BYTES // (block.shape[1] * dtype.itemsize))
    for start in range(0, samples, step):
        piece = head if start == 0 else pb.ComputeMaskRequest()
        piece.block.data = np.ascontiguousarray(block[start:start + step], dtype).tobytes()
        yield pb.StreamMasksRequest(request=piece, block_continues=start + step < samples)
