from google.protobuf.internal import containers as _containers
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor
LAYOUT_CHANNEL_MAJOR: Layout
LAYOUT_TIME_MAJOR: Layout
LAYOUT_UNSPECIFIED: Layout
METHOD_IQRM: Method
METHOD_ROBUST: Method
METHOD_UNSPECIFIED: Method
REASON_DEAD: Reason
REASON_DISCARDED: Reason
REASON_IGNORED: Reason
REASON_OUTLIER: Reason
REASON_UNDEFINED: Reason
REASON_UNSPECIFIED: Reason
SAMPLE_TYPE_FLOAT32: SampleType
SAMPLE_TYPE_INT16: SampleType
SAMPLE_TYPE_INT8: SampleType
SAMPLE_TYPE_UINT1: SampleType
SAMPLE_TYPE_UINT16: SampleType
SAMPLE_TYPE_UINT2: SampleType
SAMPLE_TYPE_UINT4: SampleType
SAMPLE_TYPE_UINT8: SampleType
SAMPLE_TYPE_UNSPECIFIED: SampleType
STATISTIC_ACF1: Statistic
STATISTIC_KURTOSIS: Statistic
STATISTIC_SKEW: Statistic
STATISTIC_STD: Statistic
STATISTIC_UNSPECIFIED: Statistic

class Band(_message.Message):
    __slots__ = ["channel_width_mhz", "first_channel_mhz"]
    CHANNEL_WIDTH_MHZ_FIELD_NUMBER: _ClassVar[int]
    FIRST_CHANNEL_MHZ_FIELD_NUMBER: _ClassVar[int]
    channel_width_mhz: float
    first_channel_mhz: float
    def __init__(self, first_channel_mhz: _Optional[float] = ..., channel_width_mhz: _Optional[float] = ...) -> None: ...

class Block(_message.Message):
    __slots__ = ["channels", "data", "layout", "sample_type"]
    CHANNELS_FIELD_NUMBER: _ClassVar[int]
    DATA_FIELD_NUMBER: _ClassVar[int]
    LAYOUT_FIELD_NUMBER: _ClassVar[int]
    SAMPLE_TYPE_FIELD_NUMBER: _ClassVar[int]
    channels: int
    data: bytes
    layout: Layout
    sample_type: SampleType
    def __init__(self, channels: _Optional[int] = ..., sample_type: _Optional[_Union[SampleType, str]] = ..., layout: _Optional[_Union[Layout, str]] = ..., data: _Optional[bytes] = ...) -> None: ...

class Bursts(_message.Message):
    __slots__ = ["ends", "energy", "pulse_channels", "pulses"]
    ENDS_FIELD_NUMBER: _ClassVar[int]
    ENERGY_FIELD_NUMBER: _ClassVar[int]
    PULSES_FIELD_NUMBER: _ClassVar[int]
    PULSE_CHANNELS_FIELD_NUMBER: _ClassVar[int]
    ends: _containers.RepeatedScalarFieldContainer[int]
    energy: float
    pulse_channels: _containers.RepeatedScalarFieldContainer[int]
    pulses: _containers.RepeatedCompositeFieldContainer[KeptPulse]
    def __init__(self, ends: _Optional[_Iterable[int]] = ..., energy: _Optional[float] = ..., pulse_channels: _Optional[_Iterable[int]] = ..., pulses: _Optional[_Iterable[_Union[KeptPulse, _Mapping]]] = ...) -> None: ...

class ComputeMaskRequest(_message.Message):
    __slots__ = ["band", "beam", "block", "bursts", "lost_samples", "lost_spectra", "means", "memory", "options", "pointing", "samples", "saturated_channels", "sequence", "spectra", "zero_dm"]
    BAND_FIELD_NUMBER: _ClassVar[int]
    BEAM_FIELD_NUMBER: _ClassVar[int]
    BLOCK_FIELD_NUMBER: _ClassVar[int]
    BURSTS_FIELD_NUMBER: _ClassVar[int]
    LOST_SAMPLES_FIELD_NUMBER: _ClassVar[int]
    LOST_SPECTRA_FIELD_NUMBER: _ClassVar[int]
    MEANS_FIELD_NUMBER: _ClassVar[int]
    MEMORY_FIELD_NUMBER: _ClassVar[int]
    OPTIONS_FIELD_NUMBER: _ClassVar[int]
    POINTING_FIELD_NUMBER: _ClassVar[int]
    SAMPLES_FIELD_NUMBER: _ClassVar[int]
    SATURATED_CHANNELS_FIELD_NUMBER: _ClassVar[int]
    SEQUENCE_FIELD_NUMBER: _ClassVar[int]
    SPECTRA_FIELD_NUMBER: _ClassVar[int]
    ZERO_DM_FIELD_NUMBER: _ClassVar[int]
    band: Band
    beam: str
    block: Block
    bursts: Bursts
    lost_samples: int
    lost_spectra: int
    means: _containers.RepeatedScalarFieldContainer[float]
    memory: bytes
    options: Options
    pointing: str
    samples: int
    saturated_channels: _containers.RepeatedScalarFieldContainer[int]
    sequence: int
    spectra: _containers.RepeatedCompositeFieldContainer[Spectrum]
    zero_dm: _containers.RepeatedScalarFieldContainer[float]
    def __init__(self, beam: _Optional[str] = ..., sequence: _Optional[int] = ..., options: _Optional[_Union[Options, _Mapping]] = ..., band: _Optional[_Union[Band, _Mapping]] = ..., spectra: _Optional[_Iterable[_Union[Spectrum, _Mapping]]] = ..., block: _Optional[_Union[Block, _Mapping]] = ..., pointing: _Optional[str] = ..., memory: _Optional[bytes] = ..., samples: _Optional[int] = ..., zero_dm: _Optional[_Iterable[float]] = ..., means: _Optional[_Iterable[float]] = ..., saturated_channels: _Optional[_Iterable[int]] = ..., bursts: _Optional[_Union[Bursts, _Mapping]] = ..., lost_samples: _Optional[int] = ..., lost_spectra: _Optional[int] = ...) -> None: ...

class ComputeMaskResponse(_message.Message):
    __slots__ = ["applied", "beam", "discard", "kept_pulses", "lost_samples", "lost_spectra", "mask", "masked_count", "masked_fraction", "masked_samples", "memory", "samples", "sequence"]
    APPLIED_FIELD_NUMBER: _ClassVar[int]
    BEAM_FIELD_NUMBER: _ClassVar[int]
    DISCARD_FIELD_NUMBER: _ClassVar[int]
    KEPT_PULSES_FIELD_NUMBER: _ClassVar[int]
    LOST_SAMPLES_FIELD_NUMBER: _ClassVar[int]
    LOST_SPECTRA_FIELD_NUMBER: _ClassVar[int]
    MASKED_COUNT_FIELD_NUMBER: _ClassVar[int]
    MASKED_FRACTION_FIELD_NUMBER: _ClassVar[int]
    MASKED_SAMPLES_FIELD_NUMBER: _ClassVar[int]
    MASK_FIELD_NUMBER: _ClassVar[int]
    MEMORY_FIELD_NUMBER: _ClassVar[int]
    SAMPLES_FIELD_NUMBER: _ClassVar[int]
    SEQUENCE_FIELD_NUMBER: _ClassVar[int]
    applied: Options
    beam: str
    discard: bool
    kept_pulses: _containers.RepeatedCompositeFieldContainer[KeptPulse]
    lost_samples: int
    lost_spectra: int
    mask: bytes
    masked_count: int
    masked_fraction: float
    masked_samples: _containers.RepeatedCompositeFieldContainer[SampleInterval]
    memory: bytes
    samples: int
    sequence: int
    def __init__(self, beam: _Optional[str] = ..., sequence: _Optional[int] = ..., mask: _Optional[bytes] = ..., masked_count: _Optional[int] = ..., masked_fraction: _Optional[float] = ..., applied: _Optional[_Union[Options, _Mapping]] = ..., discard: bool = ..., samples: _Optional[int] = ..., masked_samples: _Optional[_Iterable[_Union[SampleInterval, _Mapping]]] = ..., memory: _Optional[bytes] = ..., lost_samples: _Optional[int] = ..., lost_spectra: _Optional[int] = ..., kept_pulses: _Optional[_Iterable[_Union[KeptPulse, _Mapping]]] = ...) -> None: ...

class FallbackCount(_message.Message):
    __slots__ = ["beam", "blocks"]
    BEAM_FIELD_NUMBER: _ClassVar[int]
    BLOCKS_FIELD_NUMBER: _ClassVar[int]
    beam: str
    blocks: int
    def __init__(self, beam: _Optional[str] = ..., blocks: _Optional[int] = ...) -> None: ...

class FrequencyRange(_message.Message):
    __slots__ = ["high_mhz", "low_mhz"]
    HIGH_MHZ_FIELD_NUMBER: _ClassVar[int]
    LOW_MHZ_FIELD_NUMBER: _ClassVar[int]
    high_mhz: float
    low_mhz: float
    def __init__(self, low_mhz: _Optional[float] = ..., high_mhz: _Optional[float] = ...) -> None: ...

class KeptPulse(_message.Message):
    __slots__ = ["first_channel", "first_sample", "last_channel", "last_sample"]
    FIRST_CHANNEL_FIELD_NUMBER: _ClassVar[int]
    FIRST_SAMPLE_FIELD_NUMBER: _ClassVar[int]
    LAST_CHANNEL_FIELD_NUMBER: _ClassVar[int]
    LAST_SAMPLE_FIELD_NUMBER: _ClassVar[int]
    first_channel: int
    first_sample: int
    last_channel: int
    last_sample: int
    def __init__(self, first_sample: _Optional[int] = ..., last_sample: _Optional[int] = ..., first_channel: _Optional[int] = ..., last_channel: _Optional[int] = ...) -> None: ...

class Options(_message.Message):
    __slots__ = ["ignored_channels", "keep_pulses", "method", "radius", "statistics", "threshold", "time_threshold"]
    IGNORED_CHANNELS_FIELD_NUMBER: _ClassVar[int]
    KEEP_PULSES_FIELD_NUMBER: _ClassVar[int]
    METHOD_FIELD_NUMBER: _ClassVar[int]
    RADIUS_FIELD_NUMBER: _ClassVar[int]
    STATISTICS_FIELD_NUMBER: _ClassVar[int]
    THRESHOLD_FIELD_NUMBER: _ClassVar[int]
    TIME_THRESHOLD_FIELD_NUMBER: _ClassVar[int]
    ignored_channels: _containers.RepeatedScalarFieldContainer[int]
    keep_pulses: bool
    method: Method
    radius: int
    statistics: _containers.RepeatedScalarFieldContainer[Statistic]
    threshold: float
    time_threshold: float
    def __init__(self, radius: _Optional[int] = ..., threshold: _Optional[float] = ..., ignored_channels: _Optional[_Iterable[int]] = ..., statistics: _Optional[_Iterable[_Union[Statistic, str]]] = ..., method: _Optional[_Union[Method, str]] = ..., time_threshold: _Optional[float] = ..., keep_pulses: bool = ...) -> None: ...

class Policy(_message.Message):
    __slots__ = ["rules"]
    RULES_FIELD_NUMBER: _ClassVar[int]
    rules: _containers.RepeatedCompositeFieldContainer[PolicyRule]
    def __init__(self, rules: _Optional[_Iterable[_Union[PolicyRule, _Mapping]]] = ...) -> None: ...

class PolicyRule(_message.Message):
    __slots__ = ["beams", "ignored", "keep_pulses", "method", "radius", "threshold", "time_threshold"]
    BEAMS_FIELD_NUMBER: _ClassVar[int]
    IGNORED_FIELD_NUMBER: _ClassVar[int]
    KEEP_PULSES_FIELD_NUMBER: _ClassVar[int]
    METHOD_FIELD_NUMBER: _ClassVar[int]
    RADIUS_FIELD_NUMBER: _ClassVar[int]
    THRESHOLD_FIELD_NUMBER: _ClassVar[int]
    TIME_THRESHOLD_FIELD_NUMBER: _ClassVar[int]
    beams: str
    ignored: _containers.RepeatedCompositeFieldContainer[FrequencyRange]
    keep_pulses: bool
    method: Method
    radius: int
    threshold: float
    time_threshold: float
    def __init__(self, beams: _Optional[str] = ..., radius: _Optional[int] = ..., threshold: _Optional[float] = ..., ignored: _Optional[_Iterable[_Union[FrequencyRange, _Mapping]]] = ..., method: _Optional[_Union[Method, str]] = ..., time_threshold: _Optional[float] = ..., keep_pulses: bool = ...) -> None: ...

class RequestError(_message.Message):
    __slots__ = ["beam", "code", "message", "sequence"]
    BEAM_FIELD_NUMBER: _ClassVar[int]
    CODE_FIELD_NUMBER: _ClassVar[int]
    MESSAGE_FIELD_NUMBER: _ClassVar[int]
    SEQUENCE_FIELD_NUMBER: _ClassVar[int]
    beam: str
    code: int
    message: str
    sequence: int
    def __init__(self, beam: _Optional[str] = ..., sequence: _Optional[int] = ..., code: _Optional[int] = ..., message: _Optional[str] = ...) -> None: ...

class SampleInterval(_message.Message):
    __slots__ = ["first", "last"]
    FIRST_FIELD_NUMBER: _ClassVar[int]
    LAST_FIELD_NUMBER: _ClassVar[int]
    first: int
    last: int
    def __init__(self, first: _Optional[int] = ..., last: _Optional[int] = ...) -> None: ...

class Spectrum(_message.Message):
    __slots__ = ["statistic", "values"]
    STATISTIC_FIELD_NUMBER: _ClassVar[int]
    VALUES_FIELD_NUMBER: _ClassVar[int]
    statistic: Statistic
    values: _containers.RepeatedScalarFieldContainer[float]
    def __init__(self, values: _Optional[_Iterable[float]] = ..., statistic: _Optional[_Union[Statistic, str]] = ...) -> None: ...

class StreamMasksRequest(_message.Message):
    __slots__ = ["batch", "block_continues", "delays_us", "fallbacks", "policy_only", "request"]
    BATCH_FIELD_NUMBER: _ClassVar[int]
    BLOCK_CONTINUES_FIELD_NUMBER: _ClassVar[int]
    DELAYS_US_FIELD_NUMBER: _ClassVar[int]
    FALLBACKS_FIELD_NUMBER: _ClassVar[int]
    POLICY_ONLY_FIELD_NUMBER: _ClassVar[int]
    REQUEST_FIELD_NUMBER: _ClassVar[int]
    batch: _containers.RepeatedScalarFieldContainer[bytes]
    block_continues: bool
    delays_us: _containers.RepeatedScalarFieldContainer[int]
    fallbacks: _containers.RepeatedCompositeFieldContainer[FallbackCount]
    policy_only: bool
    request: ComputeMaskRequest
    def __init__(self, request: _Optional[_Union[ComputeMaskRequest, _Mapping]] = ..., block_continues: bool = ..., policy_only: bool = ..., fallbacks: _Optional[_Iterable[_Union[FallbackCount, _Mapping]]] = ..., batch: _Optional[_Iterable[bytes]] = ..., delays_us: _Optional[_Iterable[int]] = ...) -> None: ...

class StreamMasksResponse(_message.Message):
    __slots__ = ["batch", "error", "policy", "result", "revision"]
    BATCH_FIELD_NUMBER: _ClassVar[int]
    ERROR_FIELD_NUMBER: _ClassVar[int]
    POLICY_FIELD_NUMBER: _ClassVar[int]
    RESULT_FIELD_NUMBER: _ClassVar[int]
    REVISION_FIELD_NUMBER: _ClassVar[int]
    batch: _containers.RepeatedScalarFieldContainer[bytes]
    error: RequestError
    policy: Policy
    result: ComputeMaskResponse
    revision: int
    def __init__(self, result: _Optional[_Union[ComputeMaskResponse, _Mapping]] = ..., error: _Optional[_Union[RequestError, _Mapping]] = ..., policy: _Optional[_Union[Policy, _Mapping]] = ..., revision: _Optional[int] = ..., batch: _Optional[_Iterable[bytes]] = ...) -> None: ...

class Method(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = []

class Statistic(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = []

class SampleType(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = []

class Layout(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = []

class Reason(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = []
