"""The errors that pqexact raises on purpose."""


class InputError(ValueError):
    """An argument is wrong. The message names it, the cause and the remedy."""


class LimitError(RuntimeError):
    """The work is too large to finish. The message gives the estimate and a way out."""


class PrecisionError(ArithmeticError):
    """The digits that were asked for cannot be reached."""


class UndecidedError(PrecisionError):
    """A comparison or an identity can be neither shown nor refuted."""


def quote(value: object, width: int = 60) -> str:
    """A user's value on one short line, for an error message."""
    try:
        text = " ".join(repr(value).split())
    except (ValueError, RecursionError):  # Python refuses to print integers past 4,300 digits
        text = f"<a very long {type(value).__name__}>"
    return text if len(text) <= width else text[: width - 3] + "..."
