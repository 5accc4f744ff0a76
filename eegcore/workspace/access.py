"""Who may use a workspace through the dashboard, and what of the server they may reach."""

import ipaddress
import os
from dataclasses import dataclass
from pathlib import Path

from argon2 import PasswordHasher, extract_parameters
from argon2.exceptions import InvalidHashError, VerificationError

from eegcore.data import EegcoreError
from eegcore.data.errors import listing
from eegcore.runtime.files import write_atomically

PASSWORD_FILE = "password.hash"
SHORTEST_PASSWORD = 12


@dataclass(frozen=True)
class Login:
    """Either one password, or the addresses of those who may sign in through OIDC."""

    password_hash: str = ""
    allowed_users: frozenset[str] = frozenset()

    def is_password(self, password: str) -> bool:
        try:
            return PasswordHasher().verify(self.password_hash, password)
        except VerificationError:
            return False


# Set when a server starts, and kept while it runs. None where nobody has to sign in.
_login: Login | None = None


def start_serving(folder: Path, address: str) -> Login | None:
    """Put the workspace's login in force. Without one, refuse any address but loopback."""
    global _login
    _login = read_login(folder, address)
    return _login


def login_in_force() -> Login | None:
    return _login


def read_login(folder: Path, address: str) -> Login | None:
    users = os.environ.get("EEGCORE_ALLOWED_USERS", "").replace(",", " ").casefold().split()
    if users:
        return Login(allowed_users=frozenset(users))
    if (folder / PASSWORD_FILE).exists():
        return Login(password_hash=_read_hash(folder / PASSWORD_FILE))
    if not is_loopback(address):
        raise EegcoreError(
            f"Other machines can reach the address '{address}', so it needs a login. "
            "Run 'eegcore password' first, or set up OIDC and EEGCORE_ALLOWED_USERS."
        )
    return None


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.casefold() == "localhost"


def store_password(folder: Path, password: str) -> None:
    if len(password) < SHORTEST_PASSWORD:
        raise EegcoreError(
            f"That password is too short. Use {SHORTEST_PASSWORD} characters or more."
        )
    write_atomically(folder / PASSWORD_FILE, PasswordHasher().hash(password).encode())


def _read_hash(path: Path) -> str:
    stored = path.read_text(encoding="ascii", errors="replace").strip()
    try:
        extract_parameters(stored)
    except InvalidHashError:
        raise EegcoreError(f"'{path}' is damaged. Run 'eegcore password' again.") from None
    return stored


def permitted_folders() -> tuple[Path, ...] | None:
    """The folders that files may be added from by path, or None where any may be."""
    named = [name for name in os.environ.get("EEGCORE_FOLDERS", "").split(os.pathsep) if name]
    if not named and _login is None:
        return None
    return tuple(map(_resolve, named))


def permitted_path(path: str | Path) -> Path:
    """Resolve a path that a user gave, links included, and refuse one outside those folders."""
    resolved = _resolve(path)
    folders = permitted_folders()
    if folders is None or any(resolved.is_relative_to(folder) for folder in folders):
        return resolved
    cure = f"Use a file under {listing(folders)}, or upload it." if folders else "Upload it."
    raise EegcoreError(f"'{path}' is outside the folders that this server may read. {cure}")


def _resolve(path: str | Path) -> Path:
    try:
        return Path(path).expanduser().resolve()
    except (RuntimeError, ValueError):
        raise EegcoreError(f"'{path}' is not a path on this machine. Check its spelling.") from None
