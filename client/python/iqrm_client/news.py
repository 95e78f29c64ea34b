"""What a node has yet to tell the service of its earlier calls."""

from iqrm_client import mask_service_pb2 as pb

# The protocol's bounds, and the metrics' name for the beams beyond them.
MOST_BEAMS, MOST_DELAYS, OTHER_BEAMS = 1024, 1024, "_overflow"


class News:
    def __init__(self) -> None:
        self._fallbacks: dict[str, int] = {}
        self._delays: list[float] = []

    def __bool__(self) -> bool:
        return bool(self._fallbacks or self._delays)

    def add_fallbacks(self, beam: str, blocks: int) -> None:
        if len(self._fallbacks) + 1 >= MOST_BEAMS and beam not in self._fallbacks:
            beam = OTHER_BEAMS
        self._fallbacks[beam] = self._fallbacks.get(beam, 0) + blocks

    def add_delay(self, seconds: float) -> None:
        if len(self._delays) < MOST_DELAYS:
            self._delays.append(seconds)

    def add(self, other: "News") -> None:
        for beam, blocks in other._fallbacks.items():
            self.add_fallbacks(beam, blocks)
        for seconds in other._delays:
            self.add_delay(seconds)

    def forget_delays(self) -> None:
        self._delays.clear()

    def encode(self) -> bytes:
        return bytes(pb.StreamMasksRequest(
            fallbacks=[pb.FallbackCount(beam=b, blocks=n) for b, n in self._fallbacks.items()],
            delays_us=[min(int(1e6 * d), 2**32 - 1) for d in self._delays]).SerializeToString())
