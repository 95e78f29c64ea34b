"""Requests and results. Within the package they are Fields, which core and the wire both take."""

from dataclasses import KW_ONLY, dataclass
from typing import Any, Mapping, NamedTuple, Sequence, TypeVar

import grpc
import numpy as np
from numpy.typing import ArrayLike, NDArray

from iqrm_client import arrays
from iqrm_client import mask_service_pb2 as pb

T = TypeVar("T")
# A message of mask_service.proto as a dictionary. A request's "block" is the caller's array.
Fields = dict[str, Any]

STATISTICS = {name.removeprefix("STATISTIC_").lower(): number
              for name, number in pb.Statistic.items() if number}
METHODS = {"iqrm": pb.METHOD_IQRM, "robust": pb.METHOD_ROBUST}
# Any other type is converted to float32.
SAMPLE_TYPES = {np.dtype("u1"): pb.SAMPLE_TYPE_UINT8, np.dtype("i1"): pb.SAMPLE_TYPE_INT8,
                np.dtype("<u2"): pb.SAMPLE_TYPE_UINT16, np.dtype("<i2"): pb.SAMPLE_TYPE_INT16,
                np.dtype("<f4"): pb.SAMPLE_TYPE_FLOAT32}


class MaskError(Exception):
    """A request got no mask."""

    def __init__(self, code: grpc.StatusCode, message: str) -> None:
        super().__init__(f"{code.name}: {message}")
        self.code, self.message = code, message

    def __reduce__(self) -> tuple[Any, ...]:
        # A multiprocessing pool hangs on an exception that it cannot unpickle.
        return MaskError, (self.code, self.message)


class Band(NamedTuple):
    first_channel_mhz: float
    channel_width_mhz: float  # Negative when frequency falls.


class KeptPulse(NamedTuple):
    """Where a pulse lies in the channels that were kept for it. The ends are inclusive."""

    first_sample: int = 0
    last_sample: int = 0
    first_channel: int = 0
    last_channel: int = 0


@dataclass(frozen=True)
class Request:
    """Give `spectrum` or `block`. An option that is None takes the server's default."""

    _: KW_ONLY
    spectrum: ArrayLike | None = None  # One value per channel, or a row per statistic.
    block: ArrayLike | None = None  # Samples by time, then channel.
    channel_axis: int | str | None = None  # Where it is not the last; a str is xarray's name.
    beam: str = ""
    sequence: int = 0
    band: tuple[float, float] | None = None
    radius: int | None = None
    threshold: float | None = None
    ignore: ArrayLike = ()  # Channel numbers, or a boolean for each channel.
    ignore_mhz: Sequence[float | tuple[float, float]] = ()  # Such as [(925, 960), 1090].
    statistics: str | Sequence[str] = ()  # To measure on a block; "std" by default.
    method: str | None = None  # "iqrm" or "robust".
    keep_pulses: bool | None = None  # Of a block. By default only "robust" keeps them.
    # The rest is for "robust".
    time_threshold: float | None = None  # For broadband bursts; 0 masks no samples.
    pointing: str = ""  # A new one starts the beam afresh.
    memory: bytes | None = None  # By default a Client or Beam carries it. b"" starts afresh.


class Result:
    """The answer to one request. Its properties raise its `error`."""

    def __init__(self, request: Fields, outcome: Fields | MaskError) -> None:
        self.beam: str = request["beam"]
        self.sequence: int = request["sequence"]
        self.error = outcome if isinstance(outcome, MaskError) else None
        self.fallback = False  # Whether a Client masked it alone, because no replica answered.
        self.removed = 0.0  # What Beam.clean's filter took, as a share of the unmasked rms.
        self._outcome = outcome

    def __repr__(self) -> str:
        head = f"<Result of beam {self.beam!r}, block {self.sequence}"
        if self.error:
            return f"{head}: {self.error}>"
        notes = {f"{self.mask.sum()} of {self.mask.size} channels masked": True,
                 "discarded": self.discard,
                 f"pulses kept: {len(self.kept_pulses)}": self.kept_pulses,
                 "by fallback": self.fallback}
        return f"{head}: {', '.join(note for note, holds in notes.items() if holds)}>"

    @property
    def fields(self) -> Fields:
        """The protocol's ComputeMaskResponse. A field at its default may be missing."""
        if isinstance(self._outcome, MaskError):
            raise self._outcome
        return self._outcome

    @property
    def mask(self) -> NDArray[np.bool_]:
        """True for each channel to leave out."""
        return self.reasons.astype(bool)

    @property
    def reasons(self) -> NDArray[np.uint8]:
        """A byte for each channel: 0, or the protocol's Reason bits."""
        return np.frombuffer(self.fields["mask"], np.uint8)

    @property
    def is_robust(self) -> bool:
        return not self.error and self.fields["applied"].get("method") == pb.METHOD_ROBUST

    @property
    def discard(self) -> bool:
        """Whether the block is ruined. Every channel is then masked."""
        return bool(self.fields.get("discard"))

    @property
    def masked_samples(self) -> list[tuple[int, int]]:
        """The first and last sample of each broadband burst, from the start of the block."""
        return [(burst.get("first", 0), burst.get("last", 0))
                for burst in self.fields.get("masked_samples", [])]

    @property
    def kept_pulses(self) -> list[KeptPulse]:
        """The dispersed pulses that would have got channels masked, in order of time."""
        return [KeptPulse(**pulse) for pulse in self.fields.get("kept_pulses", [])]

    @property
    def lost_samples(self) -> int:
        """The most samples that any channel of the block had lost."""
        return int(self.fields.get("lost_samples", 0))

    @property
    def lost_spectra(self) -> int:
        """The samples that all its channels had lost."""
        return int(self.fields.get("lost_spectra", 0))

    @property
    def memory(self) -> bytes:
        """For the beam's next request."""
        return bytes(self.fields.get("memory", b""))


def choose(name: str, choice: str, choices: Mapping[str, T]) -> T:
    if choice not in choices:
        raise ValueError(f"{name}: choose from {', '.join(choices)}, not {choice!r}")
    return choices[choice]


def sample_dtype(block: NDArray[Any]) -> "np.dtype[Any]":
    dtype = block.dtype.newbyteorder("<")
    return dtype if dtype in SAMPLE_TYPES else np.dtype("<f4")


def list_ignored(request: Request, channels: int) -> list[int]:
    # The defaults spare numpy, which is slow after a large block.
    ignored = [] if request.ignore is Request.ignore else arrays.list_channels(request.ignore,
                                                                               channels)
    if request.ignore_mhz is Request.ignore_mhz or not len(request.ignore_mhz):
        return ignored
    if isinstance(request.ignore_mhz, tuple) and np.shape(request.ignore_mhz[0]) == ():
        raise ValueError("ignore_mhz: give a list, such as [(925, 960), 1090]")
    return ignored + arrays.list_frequencies(request.ignore_mhz, request.band, channels)


def describe_options(request: Request) -> Fields:
    names, method, keep = request.statistics, request.method, request.keep_pulses
    if keep not in (None, False, True):
        raise ValueError(f"keep_pulses: must be True or False, not {keep!r}")
    return {
        "radius": request.radius, "threshold": request.threshold,
        "statistics": [choose("statistics", name, STATISTICS)
                       for name in (names.split(",") if isinstance(names, str) else names)],
        "method": None if method is None else choose("method", method, METHODS),
        "time_threshold": request.time_threshold,
        "keep_pulses": None if keep is None else bool(keep)}


def scope_of(request: Fields) -> Fields:
    """What a beam's past is of, as in iqrm/beam.h."""
    values = request["block"][0] if "block" in request else request["spectra"][0]["values"]
    return {"name": request["beam"] or "default", "pointing": request["pointing"],
            "band": request.get("band"), "channels": len(values)}


def describe(request: Request) -> Fields:
    """Checks the shapes and the names. Core checks the values."""
    if (request.spectrum is None) == (request.block is None):
        raise ValueError("give either a spectrum or a block")
    fields: Fields = {"beam": request.beam, "sequence": request.sequence,
                      "options": describe_options(request), "pointing": request.pointing,
                      "memory": request.memory}
    if request.band is not None:
        fields["band"] = Band(*request.band)._asdict()
    if request.block is not None:
        values = fields["block"] = arrays.block_of(
            arrays.channels_last(request.block, request.channel_axis))
    else:
        values = arrays.spectra_of(arrays.channels_last(request.spectrum, request.channel_axis))
        rows: Any = [values] if values.ndim == 1 else values
        fields["spectra"] = [{"values": row} for row in rows]
    fields["options"]["ignored_channels"] = list_ignored(request, values.shape[-1])
    return fields
