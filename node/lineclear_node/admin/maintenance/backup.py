"""A copy of a station's folder, taken while its daemon runs."""

import shutil
from pathlib import Path

from lineclear_node.client import CONTACT_FILE
from lineclear_node.register.store import Register
from lineclear_node.station.folder import StationFolder
from lineclear_protocol.errors import InputError


def back_up(folder: StationFolder, to: Path) -> int:
    """Returns the number of the copy's last entry. A failed backup leaves no partial copy."""
    folder.settings()
    if to.exists() or to.resolve().is_relative_to(folder.path.resolve()):
        raise InputError(f"{to} must be a new folder, outside the station's own.")
    copy = StationFolder(to)
    left_out = shutil.ignore_patterns(f"{folder.register_file.name}*", CONTACT_FILE, "daemon.lock", "*.log")
    with Register(folder.register_file, read_only=True) as register:
        to.mkdir(mode=0o700, parents=True)
        try:
            register.copy_to(copy.register_file)
            # Copy keys and sheets after the register, so that none that the register names is missing.
            shutil.copytree(folder.path, to, ignore=left_out, dirs_exist_ok=True)
            with Register(copy.register_file, read_only=True) as copied:
                return copied.last_n()
        except BaseException as error:
            shutil.rmtree(to, ignore_errors=True)
            if isinstance(error, shutil.Error):
                raise InputError(f"The backup failed: {error.args[0][0][2]}.") from None
            raise
