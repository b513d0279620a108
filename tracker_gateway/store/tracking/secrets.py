"""Devices' secrets, which are stored as salted hashes.

The hash is quick, since it is checked in the loop that serves every tracker, and a whole fleet may
log in at once. So a secret must be too long to guess; it is no password for a person to remember.
"""

import hashlib
import hmac
import secrets

from relocator.base.errors import InputError

LONGEST_SECRET = 200
_METHOD, _ROUNDS = "pbkdf2-sha256", 1000


def hash_secret(secret: str) -> str:
    if not 0 < len(secret) <= LONGEST_SECRET or not secret.isprintable():
        raise InputError(f"a secret is 1 to {LONGEST_SECRET} printable characters")
    salt = secrets.token_hex(16)
    return f"{_METHOD}${_ROUNDS}${salt}${_digest(secret, salt, _ROUNDS)}"


def is_secret_of(secret: str, stored: str) -> bool:
    _, rounds, salt, digest = stored.split("$")
    return hmac.compare_digest(_digest(secret, salt, int(rounds)), digest)


def _digest(secret: str, salt: str, rounds: int) -> str:
    return hashlib.pbkdf2_hmac(
        "sha256", secret.encode(errors="replace"), salt.encode(), rounds
    ).hex()
