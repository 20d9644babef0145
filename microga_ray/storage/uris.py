"""URIs of object storage, and the secrets that they may hold."""

import re
from collections.abc import Iterable
from typing import NamedTuple
from urllib.parse import quote, unquote

# Any option that is not known to be harmless counts as a secret, such as a signature.
_PUBLIC_OPTIONS = """allow_bucket_creation allow_bucket_deletion allow_delayed_open
    background_writes blob_storage_authority buffer_size client_id credential_kind
    default_block_size dfs_storage_authority enable_tls endpoint_override kerb_ticket location
    project_id region replication retry_limit_seconds scheme smart_defaults tenant_id
    tls_ca_dir_path tls_ca_file_path tls_verify_certificates use_mmap user"""
_WITH_PORT = ("hdfs", "viewfs")
_WITH_PUBLIC_USER = ("abfs", "abfss", *_WITH_PORT)  # a container, or a user's name
_SHORTEST_SECRET = 4  # a shorter piece of one would match ordinary words


class Uri(NamedTuple):
    scheme: str
    user: str  # with any password
    place: str  # the host or bucket, and the path
    options: list[str]  # each as name=value

    def __str__(self) -> str:
        user, query = self.user and f"{self.user}@", "&".join(self.options)
        return f"{self.scheme}://{user}{self.place}{query and '?' + query}"

    def public(self) -> "Uri":
        is_name = self.scheme.lower() in _WITH_PUBLIC_USER or self.user == "anonymous"
        user = self.user if is_name and ":" not in self.user else ""
        return self._replace(user=user, options=list(filter(_is_public, self.options)))


def is_uri(location: str) -> bool:
    return "://" in location


def parse(location: str) -> Uri:
    """Unlike `urlsplit`, this allows for a key that was pasted in with its / or @ unescaped."""
    scheme, _, rest = location.partition("://")
    authority = re.split(r"[/?]", rest)[0]
    has_port = scheme.lower() in _WITH_PORT and authority.rpartition(":")[2].isdigit()
    end = authority.rfind("@")
    if ":" in authority.partition("@")[0] and not has_port and "@" in rest:
        first = rest.index("@")
        end = first + rest[first:].partition("?")[0].rindex("@")
    place, _, query = rest[end + 1 :].partition("?")
    return Uri(scheme, rest[: max(end, 0)], place, query.split("&") if query else [])


def escaped(location: str) -> str:
    """The URI as Arrow can read it, so that no part of a key is taken for a bucket or a path."""
    uri = parse(location)
    return str(uri._replace(user=quote(uri.user, safe=":%")))


def without_secrets(location: str) -> str:
    return str(parse(location).public()) if is_uri(location) else location


def has_secrets(location: str) -> bool:
    return is_uri(location) and parse(location).public() != parse(location)


def scrub(text: str, location: str) -> str:
    """A library's message about `location`, without the secrets in that."""
    if not has_secrets(location):
        return text
    uri, public = parse(location), without_secrets(location)
    text = text.replace(location, public).replace(escaped(location), public)
    secrets = uri.user.split(":", 1) if uri.user != uri.public().user else []
    secrets += [each.split("=", 1)[-1] for each in uri.options if not _is_public(each)]
    forms = {form for each in secrets for form in (each, unquote(each), quote(each, safe="%"))}
    for form in sorted(forms, key=len, reverse=True):
        text = text.replace(form, "...") if len(form) >= _SHORTEST_SECRET else text
    return text


def refuse_secrets(arguments: Iterable[str]) -> None:
    """For the arguments of a job, also those of the form --flag=URI."""
    for argument in arguments:
        location = argument.partition("=")[2] if argument.startswith("--") else argument
        if has_secrets(location):
            raise ValueError(
                "a job's command is on show in the dashboard; take the keys out of the URI "
                f"{without_secrets(location)}, and give them to the cluster in its environment"
            )


def _is_public(option: str) -> bool:
    name, _, value = option.partition("=")
    return not option or (name in _PUBLIC_OPTIONS.split() and "@" not in unquote(value))
