"""The Inspector signs credentials, keeps a copy of each, and gives them to the stations."""

import time
from collections.abc import Sequence
from pathlib import Path

from cryptography.hazmat.primitives.asymmetric.x25519 import X25519PrivateKey

from lineclear_keys import credentials, tls
from lineclear_keys.credentials import Credential, Subject
from lineclear_keys.directory import Directory
from lineclear_keys.inspector import InspectorKeys
from lineclear_keys.sheet import OpenSheet
from lineclear_keys.vault import WrongPassphrase
from lineclear_node.files.disk import SECRET, read_bytes, write_file
from lineclear_node.station.folder import StationFolder, read_inspector
from lineclear_protocol.errors import Denied, InputError, NotAuthentic
from lineclear_protocol.phrase import say


class RailwayFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.public_key_file = path / "inspector.pub"
        self.private = path / "inspector"
        self.key_file = self.private / "inspector.key"
        self.authority_file = self.private / "ca.crt"
        self.issued = self.private / "credentials"
        self.broker = path / "broker"
        self.stations = path / "stations"

    def station(self, code: str) -> StationFolder:
        """What is to be carried to the station. On one machine it is the station's folder itself."""
        return StationFolder(self.stations / code)

    def sheet_copy(self, code: str, number: int) -> Path:
        return self.private / "sheets" / f"{code}-{number:06}.sheet"

    def certificate_copy(self, code: str) -> Path:
        return self.private / "certificates" / f"{code}.crt"

    def brokers(self) -> list[Path]:
        return sorted(path.parent for path in self.path.glob("broker*/broker.toml"))

    def credentials(self) -> list[Credential]:
        """All that have been issued, in order."""
        if not self.key_file.exists():
            raise InputError(f"{self.path} is not the Inspector's folder: there is no {self.key_file}.")
        inspector, issued = read_inspector(self.public_key_file), []
        for serial, path in enumerate(sorted(self.issued.glob("*.credential")), 1):
            try:
                issued.append(credentials.verify_credential(read_bytes(path, "A credential"), inspector))
            except NotAuthentic as fault:
                raise InputError(f"{path} is damaged ({fault}). Put it back from a backup.") from None
            if issued[-1].serial != serial:
                raise InputError(
                    f"Credential {serial} is missing from {self.issued}. Put it back from a backup."
                )
        return issued


class Inspector:
    def __init__(
        self, railway: RailwayFolder, keys: InspectorKeys, issued: Sequence[Credential] = ()
    ) -> None:
        self.railway, self.keys = railway, keys
        self.authority = tls.Identity(
            read_bytes(railway.authority_file, "The authority"), keys.authority_key_pem
        )
        self._issued: list[Credential] = []
        self._stations: dict[str, list[Credential]] = {}
        self._post_serials: dict[bytes, int] = {}
        for credential in issued:
            self._keep(credential)

    @staticmethod
    def unlock(railway: RailwayFolder, passphrase: str) -> "Inspector":
        issued = railway.credentials()
        try:
            keys = InspectorKeys.unlock(read_bytes(railway.key_file, "The Inspector's key"), passphrase)
        except WrongPassphrase:
            raise Denied("wrong-passphrase", say("That is not the Inspector's passphrase.")) from None
        if keys.signer.public != read_inspector(railway.public_key_file):
            raise InputError(f"{railway.key_file} is not the key of {railway.public_key_file}.")
        return Inspector(railway, keys, issued)

    def directory(self) -> Directory:
        return Directory(self.keys.signer.public, self._issued)

    def is_practice(self) -> bool:
        return any(isinstance(c.subject, credentials.Railway) and c.subject.practice for c in self._issued)

    def station(self, code: str) -> credentials.Station:
        subject = self._stations[code][-1].subject if code in self._stations else None
        if not isinstance(subject, credentials.Station):
            raise InputError(f"This railway has no station {code}.")
        return subject

    def issue(self, subject: Subject) -> Credential:
        credential = credentials.issue(
            self.keys.signer, len(self._issued) + 1, time.time_ns() // 10**6, subject
        )
        write_file(self.railway.issued / f"{credential.serial:08}.credential", credential.wire)
        self._keep(credential)
        return credential

    def issue_sheet(self, code: str, number: int, numbers: Sequence[int]) -> None:
        sheet = OpenSheet(code, number, numbers)
        sealed = sheet.seal(self.station(code).post_key)
        for path in (self.railway.station(code).sheet_file(number), self.railway.sheet_copy(code, number)):
            write_file(path, sealed, SECRET)
        self.issue(sheet.subject)

    def new_post_key(self, code: str) -> bytes:
        """For the station credential that is issued next."""
        return self.keys.post(code, len(self._issued) + 1).public_key().public_bytes_raw()

    def posts(self, code: str) -> list[X25519PrivateKey]:
        """Every secret that the post has had, the present one first."""
        named = [
            c.subject.post_key for c in self._stations[code] if isinstance(c.subject, credentials.Station)
        ]
        return [self.keys.post(code, self._post_serials[key]) for key in dict.fromkeys(reversed(named))]

    def deliver(self) -> list[str]:
        """Put in each station's folder what it needs and lacks. Gives the codes of those that changed."""
        changed = []
        for code, wanted in self._needs().items():
            for credential in wanted:
                if not (path := self.railway.station(code).credential_file(credential.serial)).exists():
                    write_file(path, credential.wire)
                    changed.append(code)
        return list(dict.fromkeys(changed))

    def _needs(self) -> dict[str, list[Credential]]:
        """A station passes its own credentials on, but is not trusted to pass on a revocation."""
        needs = {code: list(own) for code, own in self._stations.items()}
        revocations: dict[str, list[Credential]] = {code: [] for code in needs}
        sections = []
        for credential in self._issued:
            match subject := credential.subject:
                case credentials.Railway():
                    for wanted in needs.values():
                        wanted.append(credential)
                case credentials.Section():
                    sections.append((credential, subject))
                case credentials.Master() | credentials.Sheet() | credentials.Hold():
                    needs[subject.station].append(credential)
                case credentials.Revocation():
                    revocations[subject.station].append(credential)
                    needs[subject.station].append(credential)
        for credential, section in sections:
            for code, far in (section.ends, section.ends[::-1]):
                needs[code] += [credential, *self._stations[far], *revocations[far]]
        return needs

    def _keep(self, credential: Credential) -> None:
        self._issued.append(credential)
        if isinstance(subject := credential.subject, credentials.Station):
            self._stations.setdefault(subject.code, []).append(credential)
            self._post_serials.setdefault(subject.post_key, credential.serial)
