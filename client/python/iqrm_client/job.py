"""One request of a Client, from its checks to its result."""

import threading
from typing import Callable, Iterator

from grpc import StatusCode

from iqrm_client import mask_service_pb2 as pb
from iqrm_client import native, wire
from iqrm_client.messages import Fields, MaskError, Request, Result, describe
from iqrm_client.native import Policy


class Job:
    def __init__(self, request: Request) -> None:
        """Raises ValueError or TypeError for a malformed request."""
        self.given = self.sent = describe(request)
        self._head: bytes | None = None
        self.has_block = True  # Whether the caller has not yet had the chance to overwrite it.
        self.is_unanswered = False  # Whether its result is an error that no server gave.
        self._reduced_under: Policy | None = None
        self._outcome: Result | Exception | None = None
        self._running = threading.Lock()
        self._running.acquire()

    def complete(self, policy: Policy, reduces: bool) -> None:
        """Once it has its memory."""
        if reduces and "block" in self.given:
            self.sent, self._reduced_under = as_service(native.reduce, self.given, policy), policy
        if self._reduced_under is not None or self.given["memory"]:
            self._head = None

    def head(self) -> bytes:
        """All that it sends but a raw block. Raises for a value that does not fit its field."""
        self._head = self._head or wire.encode_head(self.sent)
        return self._head

    def release_block(self) -> None:
        """Lets the caller overwrite it."""
        if "block" in self.sent:
            self.sent["block"] = self.sent["block"].copy()
        else:
            self.has_block = False

    def size(self) -> int:
        """Of what it sends, in bytes."""
        return len(self.head()) + (int(self.sent["block"].nbytes) if "block" in self.sent else 0)

    def messages(self) -> Iterator[bytes]:
        return wire.encode(self.head(), self.sent.get("block"))

    def end(self, outcome: Result | Exception) -> None:
        self._outcome = outcome
        self._running.release()

    def wait(self) -> Result:
        with self._running:
            if isinstance(self._outcome, Exception):
                raise self._outcome
            assert self._outcome
            return self._outcome

    def mask_here(self, policy: Policy) -> Result:
        """Or under the policy that reduced it, if this one needs samples that are gone."""
        request = self.given if self.has_block and policy != self._reduced_under else self.sent
        fields = as_service(native.mask, request, policy)
        result, old = Result(self.given, fields), self._reduced_under
        needs_samples = result.is_robust or fields["applied"].get("keep_pulses")
        if not self.has_block and needs_samples and old is not None and old != policy:
            return self.mask_here(old)
        return result

    def finish(self, answer: pb.StreamMasksResponse, policy: Policy) -> Result:
        """Takes the answer of a replica that has `policy`."""
        if not answer.HasField("result"):
            return Result(self.given, wire.decode_error(answer.error))
        result, options = Result(self.given, wire.decode(answer.result)), self.given["options"]
        # An earlier release skips what it does not know. The first takes lost spectra for samples.
        is_too_old = answer.revision < (2 if result.is_robust or options["keep_pulses"] else 1)
        if self._reduced_under is not None and (is_too_old or policy != self._reduced_under):
            return self.mask_here(policy)
        # A replica seeks no pulses in a block that it cannot hold.
        may_lack_pulses = result.is_robust and not answer.result.applied.keep_pulses
        if (is_too_old or may_lack_pulses) and "block" in self.sent and native.IS_PRESENT:
            return self.mask_here(policy)
        if options["method"] == pb.METHOD_ROBUST and not result.is_robust:
            return self._too_old_for("the robust method")
        if is_too_old and "block" in self.sent and options["keep_pulses"] is not None:
            return self._too_old_for("keep_pulses")
        return result

    def _too_old_for(self, feature: str) -> Result:
        return Result(self.given, MaskError(StatusCode.UNIMPLEMENTED,
                                            f"the server is too old for {feature}"))


def as_service(step: Callable[[Fields, Policy], Fields], request: Fields, policy: Policy) -> Fields:
    """A request is refused alike, wherever its work is done."""
    try:
        return step(request, policy)
    except ValueError as error:
        raise MaskError(StatusCode.INVALID_ARGUMENT, str(error)) from None
