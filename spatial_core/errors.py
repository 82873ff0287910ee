"""What the library tells its user: refusals, questions, notices and the limits behind them."""

from collections.abc import Collection, Iterable, Sequence
from numbers import Real
from typing import Any, Literal, Self, get_args

MAX_UPLOAD_BYTES = 200 * 2**20  # of the files that are read together
MAX_UNPACKED_BYTES = 2**30  # of those files once unzipped
MAX_ROWS = 250_000  # regions or samples of one map
MAX_LINKS = 20_000_000  # of one W, which then takes about 240 MB
MAX_CELLS = 250_000  # of a grid to predict on
MAX_DENSE = 5_000  # rows of a dense n×n matrix, which then takes 200 MB

Gravity = Literal["note", "caution", "grave"]


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and a way out."""


class AmbiguousInput(InputError):
    """A file that can be read in several ways: pass one of `choices` under `keyword`.

    `labels` says in words what each choice leads to.
    """

    def __init__(
        self, message: str, keyword: str, choices: Sequence[Any], labels: Sequence[str] = ()
    ) -> None:
        super().__init__(message)
        self.keyword = keyword
        self.choices = list(choices)
        self.labels = list(labels) or [str(choice) for choice in choices]


class Notice(str):
    """A sentence on what was assumed, repaired or found doubtful.

    `code` names the kind of notice, for programs: the wording may change, the code will not.
    `gravity` is "note" (what was done), "caution" (it bears on every result that builds on this one)
    or "grave" (the result may be wrong). Passing one of `choices` under `keyword` overrides it,
    and `labels`, if given, say in words what each choice leads to.

    Examples
    --------
    >>> Notice("The search did not converge.", code="no_convergence", gravity="grave").grave
    True
    """

    keyword: str | None
    choices: tuple[Any, ...]
    labels: tuple[str, ...]
    code: str
    gravity: Gravity

    def __new__(
        cls,
        text: str,
        keyword: str | None = None,
        choices: Sequence[Any] = (),
        *,
        labels: Sequence[str] = (),
        code: str | None = None,
        gravity: Gravity = "note",
    ) -> Self:
        require_choice("gravity", gravity, get_args(Gravity))
        notice = super().__new__(cls, text)
        notice.keyword = keyword
        notice.choices = tuple(choices)
        notice.labels = tuple(labels)
        notice.code = code or keyword or "note"
        notice.gravity = gravity
        return notice

    @property
    def grave(self) -> bool:
        return self.gravity == "grave"

    def about(self, subject: str) -> "Notice":
        """The same notice, headed by the part of a larger result that it concerns."""
        text = f"{subject}: {self}"
        return Notice(
            text, self.keyword, self.choices, labels=self.labels, code=self.code, gravity=self.gravity
        )


class SpilloverWarning(UserWarning):
    """A grave notice, raised as a Python warning. `notice` is the notice itself."""

    def __init__(self, notice: Notice) -> None:
        super().__init__(notice)
        self.notice = notice


def listing(items: Iterable[object], most: int = 6) -> str:
    """Join items for a sentence: "a, b and c", or "a, b and 7 more"."""
    words = [str(item) for item in items]
    if len(words) > most:
        words = [*words[: most - 1], f"{len(words) - most + 1:,} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def counted(number: int, noun: str, plural: str | None = None) -> str:
    """A number with its noun: "1 island", "3 islands"."""
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def require_choice(name: str, value: object, choices: Collection[Any]) -> None:
    if value not in list(choices):
        offered = ", ".join(map(repr, choices))
        raise InputError(f"{name}={value!r} is not available here. Choose one of {offered}.")


def require_whole(name: str, value: Any, low: int, high: float = float("inf")) -> int:
    """Return `value` as an int, or refuse it if it is no whole number from `low` to `high`."""
    if not (isinstance(value, Real) and low <= float(value) <= high and float(value).is_integer()):
        span = f"of at least {low:,}" if high == float("inf") else f"from {low:,} to {high:,}"
        raise InputError(f"{name} = {value} cannot be used. Give a whole number {span}.")
    return int(value)  # type: ignore[call-overload]


def require_dense(n: int, method: str, instead: str = "Use a part of the map.") -> None:
    """Refuse a method that needs an n×n matrix when n is past the limit."""
    if n > MAX_DENSE:
        raise InputError(
            f"{method} needs a dense matrix, which is limited to {MAX_DENSE:,} regions; "
            f"these data have {n:,}. {instead}"
        )
