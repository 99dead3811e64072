"""What the user has said about a parameter."""

from finfit import Settings


def is_tied(settings: Settings, name: str) -> bool:
    return f"{name}.expr" in settings.as_used()


def is_given(settings: Settings, name: str) -> bool:
    """Whether it is fixed or tied, so that the data need not determine it."""
    return settings.stated(name) or is_tied(settings, name)


def is_guided(settings: Settings, name: str) -> bool:
    """Whether it has any constraint, which a method must not overrule by holding it."""
    return any(key.startswith(f"{name}.") for key in settings.as_used())
