"""Keywords of `read` in a message, written so that they can be pasted into the call."""

_LONGEST = 200


def say(**options: object) -> str:
    """Return keywords between backticks, which the command line respells as flags."""
    written = ", ".join(f"{name}={value!r}" for name, value in options.items())
    if len(written) > _LONGEST:
        return ", ".join(f"`{name}=`" for name in options)
    return "`" + written.replace("`", r"\x60") + "`"
