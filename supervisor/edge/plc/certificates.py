"""Makes the OPC UA client's certificate, and reads certificates."""

import hashlib
import socket
from datetime import UTC, datetime, timedelta
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from supervisor.edge.plc.driver import PlcError
from supervisor.edge.plc.folder import CERTIFICATE, KEY

_LIFETIME = timedelta(days=3652)
_CLOCK_ERROR = timedelta(days=2)  # a PLC whose clock is on another time zone must accept it at once


def make_certificate(folder: Path) -> None:
    """Self-signed, with the fields of OPC 10000-6, 6.2.2. Raises OSError."""
    key, host = rsa.generate_private_key(65537, 2048), socket.gethostname()
    name = x509.Name(
        [
            x509.NameAttribute(NameOID.COMMON_NAME, f"exoguard@{host}"[:64]),
            x509.NameAttribute(NameOID.ORGANIZATION_NAME, "exoguard"),
        ]
    )
    now, public = datetime.now(UTC), key.public_key()
    names = [x509.UniformResourceIdentifier(f"urn:{host}:exoguard"), x509.DNSName(host)]
    purposes = [ExtendedKeyUsageOID.CLIENT_AUTH, ExtendedKeyUsageOID.SERVER_AUTH]
    usage = x509.KeyUsage(
        digital_signature=True,
        content_commitment=True,
        key_encipherment=True,
        data_encipherment=True,
        key_cert_sign=True,
        key_agreement=False,
        crl_sign=False,
        encipher_only=False,
        decipher_only=False,
    )
    certificate = (
        x509.CertificateBuilder(name, name, public, x509.random_serial_number())
        .not_valid_before(now - _CLOCK_ERROR)
        .not_valid_after(now + _LIFETIME)
        .add_extension(x509.SubjectAlternativeName(names), critical=False)
        .add_extension(x509.BasicConstraints(ca=False, path_length=None), critical=True)
        .add_extension(usage, critical=True)
        .add_extension(x509.ExtendedKeyUsage(purposes), critical=False)
        .add_extension(x509.SubjectKeyIdentifier.from_public_key(public), critical=False)
        .add_extension(x509.AuthorityKeyIdentifier.from_issuer_public_key(public), critical=False)
        .sign(key, hashes.SHA256())
    )
    secret = key.private_bytes(
        serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )
    folder.mkdir(parents=True, exist_ok=True)
    (folder / KEY).touch(0o600, exist_ok=False)
    (folder / KEY).write_bytes(secret)
    (folder / CERTIFICATE).write_bytes(as_der(certificate))


def as_der(certificate: x509.Certificate) -> bytes:
    return certificate.public_bytes(serialization.Encoding.DER)


def first_certificate(data: bytes) -> x509.Certificate:
    """Of a chain in PEM or DER. Raises ValueError."""
    if b"-----BEGIN" in data[:4096] and data[:2] != b"\x30\x82":
        return x509.load_pem_x509_certificate(data)
    # A certificate is a sequence whose length is in its third and fourth bytes.
    return x509.load_der_x509_certificate(data[: 4 + int.from_bytes(data[2:4])])


def read_certificate(path: Path, remedy: str) -> x509.Certificate:
    try:
        return first_certificate(path.read_bytes())
    except OSError as error:
        raise PlcError(f"{path}: {error.strerror}; {remedy}") from None
    except ValueError:
        raise PlcError(f"{path} is no certificate; {remedy}") from None


def read_key(path: Path, certificate: x509.Certificate) -> bytes:
    """In DER."""
    try:
        key = serialization.load_pem_private_key(path.read_bytes(), None)
    except OSError as error:
        raise PlcError(f"{path}: {error.strerror}; this user must be able to read it") from None
    except (ValueError, TypeError):
        raise PlcError(f"{path} must be a private key in PEM, without a password") from None
    if key.public_key() != certificate.public_key():
        raise PlcError(f"{path} is not the key of {CERTIFICATE}")
    return key.private_bytes(
        serialization.Encoding.DER, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )


def application_uri(certificate: x509.Certificate) -> str:
    """A server refuses a client that calls itself anything else."""
    for extension in certificate.extensions:
        if isinstance(extension.value, x509.SubjectAlternativeName):
            for uri in extension.value.get_values_for_type(x509.UniformResourceIdentifier):
                return uri
    raise PlcError(f"{CERTIFICATE} has no URI among its alternative names, which OPC UA requires")


def thumbprint(certificate: x509.Certificate, algorithm: str = "sha1") -> str:
    """OPC UA's tools show the one by SHA-1."""
    return hashlib.new(algorithm, as_der(certificate)).hexdigest().upper()


def describe(certificate: x509.Certificate) -> list[str]:
    subject = "".join(c if c.isprintable() else "?" for c in certificate.subject.rfc4514_string())
    until = certificate.not_valid_after_utc
    return [
        f"  Subject      {subject}",
        f"  Valid until  {until:%Y-%m-%d}" + " (it has expired)" * (until < datetime.now(UTC)),
        f"  Thumbprint   {thumbprint(certificate)}",
        f"  SHA-256      {thumbprint(certificate, 'sha256')}",
    ]
