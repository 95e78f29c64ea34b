import signal
import time
from pathlib import Path

import grpc
import pytest
from cryptography.hazmat.primitives.asymmetric import rsa

from support.certificates import Authority, replace
from support.files import LOUD, noise, write_filterbank
from support.programs import Load, Server, error_of, masks, run, wait_for
from support.rpc import Code, OpenStream, Stub, masked, on_stream, spiky

TLS = ["--tls-cert", "server.crt", "--tls-key", "server.key"]
EVERYTHING = TLS + ["--tls-client-ca", "ca.crt", "--token-file", "tokens"]


@pytest.fixture(autouse=True)
def ca(in_scratch_directory):
    authority = Authority("ca")
    authority.issue("server")
    authority.issue("good")
    authority.issue("expired", days=-1)
    Authority("other").issue("stranger")
    Authority("branch", authority).issue("indirect")
    Path("tokens").write_text("\ufeff# nodes\r\nfirst-secret\r\n\r\nsecond-secret\r\n")
    write_filterbank("a.fil", noise())
    return authority


def stub(server, name):
    files = ["ca.crt"] + ([f"{name}.key", f"{name}.crt"] if name else [])
    return Stub(server.target, grpc.ssl_channel_credentials(*[Path(f).read_bytes() for f in files]))


def bearer(token):
    return {"metadata": [("authorization", f"Bearer {token}")]} if token else {}


def client_flags(name, token):
    flags = ["--tls-ca", "ca.crt"]
    if token:
        replace("token", token)
        flags += ["--token-file", "token"]
    return flags + (["--tls-cert", f"{name}.crt", "--tls-key", f"{name}.key"] if name else [])


@pytest.mark.parametrize("name", ["good", "indirect"])
def test_good_credentials_are_served(name):
    with Server(*EVERYTHING) as server:
        assert masked(stub(server, name).compute(spiky([3]), **bearer("second-secret"))) == [3]
        for target in server.target, f"{server.target},{server.target}":
            assert masks("a.fil", "-t", 8, "--server", target,
                         *client_flags(name, "first-secret")) == [LOUD]


@pytest.mark.parametrize("name, token, cause", [
    (None, "first-secret", "certificate is required"),
    ("stranger", "first-secret", "certificate is re"),
    ("expired", "first-secret", "has expired"),
    ("good", "wrong-secret", "token is not known"),
    ("good", "first-secre", "token is not known"),
    ("good", None, "token is required")])
def test_bad_credentials_are_refused_on_both_rpcs_and_never_hidden(name, token, cause):
    with Server(*EVERYTHING, "--log-level", "debug") as server:
        client = stub(server, name)
        for call in (lambda: client.compute(spiky([3]), **bearer(token)),
                     lambda: client.stream([on_stream(spiky([3]))], **bearer(token))):
            with pytest.raises(grpc.RpcError) as caught:
                call()
            assert caught.value.code() == Code.UNAUTHENTICATED
            assert cause in caught.value.details()
        error = error_of("mask", "a.fil", "--server", server.target, *client_flags(name, token))
        assert "UNAUTHENTICATED" in error and cause in error

        metrics = server.metrics()
        assert metrics.total("iqrm_rejected_total", cause="unauthenticated") == 3
        assert metrics.total("grpc_server_msg_received_total") == 0
        assert "secre" not in server.log + metrics.page + error
        assert Path("server.key").read_text().splitlines()[1] not in server.log


@pytest.mark.parametrize("server_flags, flags", [
    (TLS, ["--tls-ca", "other.crt"]),
    (TLS, ["--tls-ca", "ca.crt", "--tls-server-name", "impostor"]),
    (["--tls-cert", "expired.crt", "--tls-key", "expired.key"], ["--tls-ca", "ca.crt"]),
    ([], ["--tls-ca", "ca.crt"])])
def test_a_server_that_the_client_refuses_is_reported_as_such(server_flags, flags):
    with Server(*server_flags) as server:
        assert "UNAUTHENTICATED" in error_of("mask", "a.fil", "--server", server.target, *flags)


def test_a_plaintext_client_names_tls_only_for_a_server_that_is_up():
    command = ["mask", "a.fil", "--deadline", 1, "--server"]
    with Server(*TLS) as server:
        assert "requires TLS" in error_of(*command, server.target)
    assert "TLS" not in error_of(*command, server.target)


def test_a_token_that_is_revoked_during_an_outage_ends_the_fallback():
    replace("token", "first-secret")
    with Server("--token-file", "tokens") as first:
        load = Load(first.target, "--token-file", "token", "--period", 0.1, "--duration", 4)
        first.wait_for_blocks(10)
    replace("tokens", "another-secret")
    time.sleep(1.5)
    with Server("--token-file", "tokens", listen=first.target):
        report = load.report(status=1)
    assert report["fallbacks"] > 0
    assert list(report["failures"]) == ["UNAUTHENTICATED"]


def test_probes_need_no_tls_and_their_port_serves_no_masks():
    with Server(*EVERYTHING, "--health-listen", "127.0.0.1:0", "--drain-delay", 1.5) as server:
        probes = Stub(server.health_target)
        assert probes.is_serving() and probes.is_serving("liveness")
        for plaintext in probes, Stub(server.target):
            with pytest.raises(grpc.RpcError):
                plaintext.compute(spiky([3]), timeout=10, **bearer("first-secret"))

        server.process.terminate()
        wait_for(lambda: not probes.is_serving())
        assert probes.is_serving("liveness")
        assert masked(stub(server, "good").compute(spiky([3]), **bearer("first-secret"))) == [3]


def test_certificates_and_tokens_rotate_under_load():
    def reloads():
        return server.log.count("reloaded")

    def change(write):
        before = reloads()
        write()
        wait_for(lambda: reloads() > before)
        time.sleep(1)  # The client follows its files too.

    with Server(*EVERYTHING, "--max-connection-age", 0.5) as server:
        load = Load(server.target, *client_flags("good", "first-secret"), "--no-fallback",
                    "--period", 0.02, "--duration", 10)
        server.wait_for_blocks(10)
        expiry = server.metrics().total("iqrm_tls_certificate_expiry_timestamp_seconds")
        assert expiry == pytest.approx(time.time() + 10 * 86400, abs=600)

        new = Authority("new")
        change(lambda: replace("ca.crt", Path("ca.crt").read_text() + Path("new.crt").read_text()))
        change(lambda: (new.issue("server", days=20), new.issue("good"),
                        replace("token", "second-secret")))
        change(lambda: (replace("ca.crt", Path("new.crt").read_text()),
                        replace("tokens", "second-secret")))
        server.wait_for_blocks(100)
        assert load.report()["failed"] == 0
        assert server.metrics().total("iqrm_tls_certificate_expiry_timestamp_seconds") > expiry
        for name, token in ("indirect", "second-secret"), ("good", "first-secret"):
            with pytest.raises(grpc.RpcError):
                stub(server, name).compute(spiky([3]), **bearer(token))


@pytest.mark.parametrize("path, content, config, cause", [
    ("server.key", "good.key", "tls", "is not the key"),
    ("server.crt", "tokens", "tls", "PEM certificates"),
    ("tokens", "good.key", "tokens", "line 1")])
def test_a_bad_file_keeps_the_working_one(path, content, config, cause):
    with Server(*EVERYTHING) as server:
        replace(path, Path(content).read_bytes())
        server.process.send_signal(signal.SIGHUP)
        wait_for(lambda: cause in server.log)
        assert server.metrics().total("iqrm_config_reload_success", config=config) == 0
        assert masked(stub(server, "good").compute(spiky([3]), **bearer("first-secret"))) == [3]
    assert cause in run("iqrmd", "--check", *EVERYTHING, status=1).stderr


@pytest.mark.parametrize("flags, warning", [
    ([], "anyone who can reach it"), (["--token-file", "tokens"], "in the clear"), (TLS, None)])
def test_listening_beyond_loopback_warns(shared_server, flags, warning):
    log = run("iqrmd", "--check", "--listen", "0.0.0.0:0", *flags).stderr
    assert warning in log if warning else log == ""
    assert "beyond loopback" not in shared_server.log


def test_a_weak_key_is_refused_at_both_ends(ca, shared_server):
    ca.issue("weak", key=rsa.generate_private_key(65537, 1024))
    flags = ["--tls-cert", "weak.crt", "--tls-key", "weak.key"]
    assert "too weak" in run("iqrmd", "--check", *flags, status=1).stderr
    assert "too weak" in error_of("mask", "a.fil", "--server", shared_server.target, *flags)


def test_removing_an_authority_also_refuses_its_open_connections():
    with Server(*TLS, "--tls-client-ca", "ca.crt") as server:
        client = stub(server, "good")
        assert masked(client.compute(spiky([3]))) == [3]
        replace("ca.crt", Path("other.crt").read_text())
        wait_for(lambda: "reloaded tls" in server.log)
        with pytest.raises(grpc.RpcError, match="UNAUTHENTICATED"):
            client.compute(spiky([3]))


@pytest.mark.parametrize("path, content, cause", [
    ("tokens", "second-secret", "token is not known"),
    ("tokens", "# All are revoked.\n", "token is not known"),
    ("ca.crt", "other.crt", "certificate is re")])
def test_what_is_revoked_stops_working_in_an_open_stream(path, content, cause):
    with Server(*EVERYTHING) as server:
        client = stub(server, "good")
        with OpenStream(client, **bearer("first-secret")) as stream:
            assert stream.is_answered()
            replace(path, Path(content).read_text() if path == "ca.crt" else content)
            with pytest.raises(grpc.RpcError, match=f"no longer hold: .*{cause}"):
                wait_for(lambda: not stream.is_answered())
        with pytest.raises(grpc.RpcError, match="UNAUTHENTICATED"):
            client.compute(spiky([3]), **bearer("first-secret"))


def test_a_certificate_that_expires_ends_its_stream(ca):
    with Server(*TLS, "--tls-client-ca", "ca.crt") as server:
        ca.issue("brief", days=4 / 86400)
        with OpenStream(stub(server, "brief")) as stream:
            assert stream.is_answered()
            with pytest.raises(grpc.RpcError, match="no longer hold: .*has expired"):
                wait_for(lambda: not stream.is_answered())


def test_an_empty_token_file_is_a_mishap_and_revokes_nothing():
    with Server("--token-file", "tokens") as server:
        replace("tokens", "\n")
        wait_for(lambda: "holds no token" in server.log)
        assert server.metrics().total("iqrm_config_reload_success", config="tokens") == 0
        assert masked(Stub(server.target).compute(spiky([3]), **bearer("first-secret"))) == [3]
    assert "holds no token" in run("iqrmd", "--check", "--token-file", "tokens", status=1).stderr


def test_a_refused_certificate_is_not_verified_again_for_each_call():
    with Server(*TLS, "--tls-client-ca", "ca.crt", "--log-level", "debug") as server:
        client = stub(server, "stranger")
        for _ in range(50):
            with pytest.raises(grpc.RpcError, match="UNAUTHENTICATED"):
                client.compute(spiky([3]))
    assert 1 <= server.log.count("checked a client certificate") < 5
