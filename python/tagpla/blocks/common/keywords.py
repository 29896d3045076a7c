"""Lets users give a block's settings as keywords, while the block itself takes one object."""

import functools
import inspect
from collections.abc import Callable
from typing import Any

Initializer = Callable[..., None]


def keywords(kind: type, names: str, **fixed: Any) -> Callable[[Initializer], Initializer]:
    """Put the fields `names` of the dataclass `kind` in the place of the argument `settings`.

    A block that is made of others passes its `settings` down instead, so they are checked once.
    """
    fields = [inspect.signature(kind).parameters[name] for name in names.split()]

    def decorate(initialize: Initializer) -> Initializer:
        @functools.wraps(initialize)
        def wrapper(*arguments: Any, settings: Any = None, **options: Any) -> None:
            if settings is None:
                given = {f.name: options.pop(f.name) for f in fields if f.name in options}
                settings = kind(**given, **fixed)
            initialize(*arguments, settings=settings, **options)

        signature = inspect.signature(initialize)
        shown = [
            field.replace(kind=field.KEYWORD_ONLY) if own.name == "settings" else own
            for own in signature.parameters.values()
            for field in (fields if own.name == "settings" else [own])
        ]
        vars(wrapper)["__signature__"] = signature.replace(parameters=shown)
        return wrapper

    return decorate
