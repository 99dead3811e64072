"""Explore."""


def show() -> None:
    pass
