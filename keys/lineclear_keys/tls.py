"""Certificates for the link. They admit a station to the broker and give no authority over a line."""

import ipaddress
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from lineclear_protocol.errors import InputError
from lineclear_protocol.terms import CODE_PATTERN

# Both are longer than any station code, so neither can be taken for one in any letter case.
BROKER_NAME = "lineclear-broker"
_AUTHORITY_PREFIX = "lineclear authority "

RENEW_WITHIN = timedelta(days=60)

_AUTHORITY_DAYS = 7305
_BACKDATE = timedelta(days=30)  # a station's clock may be wrong
_COMMON_NAME_BYTES = 64
_HOST_LABEL = re.compile(r"[a-z0-9_]([a-z0-9_-]{0,61}[a-z0-9_])?")


@dataclass(frozen=True)
class Identity:
    cert_pem: bytes
    key_pem: bytes = field(repr=False)


def make_authority(name: str, now: datetime) -> Identity:
    """The railway's certificate authority, good for twenty years."""
    common_name = (_AUTHORITY_PREFIX + name).encode(errors="replace")[:_COMMON_NAME_BYTES]
    subject = _name(common_name.decode(errors="ignore").strip())
    key = Ed25519PrivateKey.generate()
    builder = _begin(subject, key, now, _AUTHORITY_DAYS, is_authority=True)
    return _sign(builder, key, subject, key)


def issue_station(authority: Identity, code: str, now: datetime, days: int = 825) -> Identity:
    """A client certificate. The broker takes the station's topic rights from its common name."""
    if not re.fullmatch(CODE_PATTERN, code):
        raise InputError(f"{code!r} is not a station code: use up to 12 capital letters, digits and hyphens.")
    key = Ed25519PrivateKey.generate()
    builder = _begin(_name(code), key, now, days, is_authority=False).add_extension(
        x509.ExtendedKeyUsage([ExtendedKeyUsageOID.CLIENT_AUTH]), critical=False
    )
    return _sign(builder, key, *_open(authority))


def issue_broker(authority: Identity, hosts: Sequence[str], now: datetime, days: int = 825) -> Identity:
    """A server certificate for the names and addresses that stations dial."""
    if not hosts:
        raise InputError("A broker's certificate needs at least one host name or address.")
    # The servers of a cluster are also each other's clients.
    purposes = [ExtendedKeyUsageOID.SERVER_AUTH, ExtendedKeyUsageOID.CLIENT_AUTH]
    key = Ed25519PrivateKey.generate()
    builder = (
        _begin(_name(BROKER_NAME), key, now, days, is_authority=False)
        .add_extension(x509.ExtendedKeyUsage(purposes), critical=False)
        .add_extension(x509.SubjectAlternativeName(map(_host, dict.fromkeys(hosts))), critical=False)
    )
    return _sign(builder, key, *_open(authority))


def expires(cert_pem: bytes) -> datetime:
    return _certificate(cert_pem).not_valid_after_utc


def hosts_of(cert_pem: bytes) -> list[str]:
    """The names and addresses in a broker's certificate."""
    extensions = _certificate(cert_pem).extensions
    return [
        str(n.value) for e in extensions if isinstance(e.value, x509.SubjectAlternativeName) for n in e.value
    ]


def check_host(host: str) -> None:
    """Raise InputError unless this is an IP address or a host name."""
    _host(host)


def _host(host: str) -> x509.GeneralName:
    try:
        if "%" not in host:
            return x509.IPAddress(ipaddress.ip_address(host))
    except ValueError:
        labels = host.lower().split(".")
        if host.isascii() and len(host) <= 253 and all(map(_HOST_LABEL.fullmatch, labels)):
            return x509.DNSName(host.lower())
    raise InputError(f"{host!r} is neither an IP address nor a host name.")


def _name(common_name: str) -> x509.Name:
    return x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, common_name)])


def _certificate(cert_pem: bytes) -> x509.Certificate:
    try:
        return x509.load_pem_x509_certificate(cert_pem)
    except ValueError:
        raise InputError("The certificate is damaged or is not in PEM form.") from None


def _open(authority: Identity) -> tuple[x509.Name, Ed25519PrivateKey]:
    certificate = _certificate(authority.cert_pem)
    try:
        key = serialization.load_pem_private_key(authority.key_pem, None)
    except (ValueError, TypeError, UnsupportedAlgorithm):
        raise InputError("The certificate authority's key is damaged or is not in PEM form.") from None
    if not isinstance(key, Ed25519PrivateKey) or key.public_key() != certificate.public_key():
        raise InputError("The certificate authority's key does not belong to its certificate.")
    return certificate.subject, key


def _begin(
    subject: x509.Name, key: Ed25519PrivateKey, now: datetime, days: int, *, is_authority: bool
) -> x509.CertificateBuilder:
    if not 1 <= days <= _AUTHORITY_DAYS:
        raise InputError(f"A certificate lasts from 1 to {_AUTHORITY_DAYS} days, not {days}.")
    usage = x509.KeyUsage(
        digital_signature=not is_authority,
        key_cert_sign=is_authority,
        crl_sign=is_authority,
        content_commitment=False,
        key_encipherment=False,
        data_encipherment=False,
        key_agreement=False,
        encipher_only=False,
        decipher_only=False,
    )
    return (
        x509.CertificateBuilder()
        .subject_name(subject)
        .public_key(key.public_key())
        .serial_number(x509.random_serial_number())
        .not_valid_before(now - _BACKDATE)
        .not_valid_after(now + timedelta(days=days))
        .add_extension(x509.BasicConstraints(is_authority, 0 if is_authority else None), critical=True)
        .add_extension(usage, critical=True)
        .add_extension(x509.SubjectKeyIdentifier.from_public_key(key.public_key()), critical=False)
    )


def _sign(
    builder: x509.CertificateBuilder, key: Ed25519PrivateKey, issuer: x509.Name, issuer_key: Ed25519PrivateKey
) -> Identity:
    issuer_id = x509.AuthorityKeyIdentifier.from_issuer_public_key(issuer_key.public_key())
    certificate = builder.issuer_name(issuer).add_extension(issuer_id, critical=False).sign(issuer_key, None)
    pem = serialization.Encoding.PEM
    return Identity(
        certificate.public_bytes(pem),
        key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()),
    )
