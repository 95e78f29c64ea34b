"""What a failure says about the service. client/library/service_health.cc is its twin."""

from grpc import StatusCode

from iqrm_client.messages import MaskError

# Faults of a replica or the network, and not of the request or the credentials.
PASSING = {StatusCode.UNAVAILABLE, StatusCode.CANCELLED, StatusCode.DEADLINE_EXCEEDED,
           StatusCode.INTERNAL, StatusCode.UNKNOWN}
# A request that is over a limit fails alone. Where a whole stream does, it is a quota or a proxy.
PASSING_OF_STREAM = PASSING | {StatusCode.RESOURCE_EXHAUSTED}
# gRPC reports a server that TLS refuses as one that is down.
TLS_REFUSALS = ("certificate verify failed", "is not in peer certificate", "wrong version number",
                "hostname verification check failed")
# It names only the latest of its replicas' faults, so a refusal stands against those that are down.
REFUSAL_STANDS_SECONDS = 3
HANG_UPS = ("socket closed", "reset by peer", "http/2", "end of tcp stream")
LATE = StatusCode.DEADLINE_EXCEEDED, "no answer came before the deadline"


def diagnose(ended: MaskError, uses_tls: bool) -> MaskError:
    """Gives what ended a stream the code and the words that it deserves."""
    words = ended.message.lower().replace("_", " ")
    if any(sign in words for sign in TLS_REFUSALS):
        return MaskError(StatusCode.UNAUTHENTICATED, ended.message)
    if "status: 413" in words:
        return MaskError(StatusCode.RESOURCE_EXHAUSTED,
                         "a proxy limits the size of a request; lift that (in nginx, with "
                         f"client_max_body_size 0) or send the statistic: {ended.message}")
    if not uses_tls and "last error" in words and any(sign in words for sign in HANG_UPS):
        # A dying server hangs up too, so this stays a fault that may pass.
        return MaskError(ended.code, "the server hangs up on this plaintext client, as one does "
                         f"that requires TLS or has too many connections: {ended.message}")
    return ended
