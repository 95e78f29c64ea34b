"""Throwaway certificate authorities."""

import datetime
import ipaddress
import os
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

PEM = serialization.Encoding.PEM


def replace(path, content):
    """At once, as a Secret or ConfigMap is updated."""
    Path(f"{path}.new").write_bytes(content if isinstance(content, bytes) else content.encode())
    os.replace(f"{path}.new", path)


class Authority:
    """Writes NAME.crt into the current directory."""

    def __init__(self, name, parent=None):
        self.name = name
        self.key = ec.generate_private_key(ec.SECP256R1())
        certificate = (parent or self).sign(name, self.key, x509.BasicConstraints(True, None), 30)
        self.chain = certificate if parent else b""
        replace(f"{name}.crt", certificate)

    def sign(self, name, key, extension, days):
        def named(text):
            return x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, text)])

        now = datetime.datetime.utcnow()
        return (x509.CertificateBuilder().subject_name(named(name)).issuer_name(named(self.name))
                .public_key(key.public_key()).serial_number(x509.random_serial_number())
                .not_valid_before(now - datetime.timedelta(9))
                .not_valid_after(now + datetime.timedelta(days))
                .add_extension(extension, critical=False)
                .sign(self.key, hashes.SHA256()).public_bytes(PEM))

    def issue(self, name, days=10, key=None):
        """Writes NAME.crt and NAME.key, for the host "iqrm" and for loopback."""
        key = key or ec.generate_private_key(ec.SECP256R1())
        hosts = [x509.DNSName("iqrm"), x509.IPAddress(ipaddress.ip_address("127.0.0.1"))]
        replace(f"{name}.crt",
                self.sign(name, key, x509.SubjectAlternativeName(hosts), days) + self.chain)
        replace(f"{name}.key", key.private_bytes(PEM, serialization.PrivateFormat.PKCS8,
                                                 serialization.NoEncryption()))
