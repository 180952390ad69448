"""Accounts own things; identities are the keys that act for them."""

from dataclasses import dataclass

from plainbucket.secret import Secret


@dataclass(frozen=True, slots=True)
class Account:
    id: str
    name: str
    email: str | None = None


@dataclass(frozen=True, slots=True)
class Identity:
    """One access key. An anonymous caller has no identity: it is None."""

    access_key: str
    secret_key: Secret
    account: Account
    #: The root keys themselves, which may do everything.
    is_root: bool = False
