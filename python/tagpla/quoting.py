"""Puts measurements, and text that we did not write, into one-line messages."""

_LONGEST_QUOTE = 60


def plain(text: object) -> str:
    """Return `text` with everything that a terminal would act on spelled as an escape."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in str(text))


def quoted(value: object) -> str:
    """Return a value from a file as plain text, cut to a length that suits a message."""
    text = repr(value)
    return text if len(text) <= _LONGEST_QUOTE else text[:_LONGEST_QUOTE] + "..."


def format_number(value: float | None, style: str) -> str:
    """Return a dash for no value, and no minus sign on one that rounds to zero."""
    if value is None:
        return "-"
    text = format(value, style)
    return text if float(text) else format(abs(value), style)


def reason(error: Exception) -> str:
    """Return what went wrong, without the error number and path that `OSError` adds."""
    return plain(getattr(error, "strerror", None) or error)
