"""Settings of several fields, such as ratio:deaths:births. A colon within a field is written %3A."""

from urllib.parse import unquote


def join(*fields: object) -> str:
    return ":".join(str(field).replace("%", "%25").replace(":", "%3A") for field in fields)


def split(text: str) -> list[str]:
    return [unquote(field) for field in text.split(":")]
