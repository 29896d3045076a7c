"""Lets users give a block's settings as keywords, while the block itself takes one object."""

import functools
import inspect
from collections.abc import Callable
from typing import Any

from ...errors import ParameterError
from ...params import Settings
from . import shared_settings

Initializer = Callable[..., None]

_SHARED = inspect.Parameter("settings", inspect.Parameter.KEYWORD_ONLY, default=None)


def keywords(kind: type, names: str, **fixed: Any) -> Callable[[Initializer], Initializer]:
    """Put the fields `names` of the dataclass `kind` in the place of the argument `settings`.

    A user may also give a `tagpla.settings` there, which supplies the key and the fields that it
    has. A block that is made of others passes its own `kind` down, so that is checked once.
    """
    # The overlay's settings take their hosts' options as keywords too.
    known = kind.keywords() if hasattr(kind, "keywords") else inspect.signature(kind).parameters
    fields, make = [known[name] for name in names.split()], getattr(kind, "of", kind)

    def decorate(initialize: Initializer) -> Initializer:
        signature = inspect.signature(initialize)
        has_key = "key" in signature.parameters
        may_share = issubclass(kind, Settings) and (has_key or "profile" in names)

        @functools.wraps(initialize)
        def wrapper(block: Any, *arguments: Any, settings: Any = None, **options: Any) -> None:
            shared = None
            if may_share and isinstance(settings, shared_settings.settings):
                shared, settings = settings, None
            if has_key and not arguments:
                arguments = (options.pop("key", None),)
            if has_key and shared and arguments[0] in (None, ""):
                arguments = (shared.key, *arguments[1:])
            if settings is None:
                given = {f.name: options.pop(f.name) for f in fields if f.name in options}
                agreed = _agreed(shared, names, given) if shared else {}
                settings = make(**given, **agreed, **fixed)
            elif not isinstance(settings, kind):
                raise ParameterError("settings", "must come from tagpla.settings(), or be None")
            initialize(block, *arguments, settings=settings, **options)

        vars(wrapper)["__signature__"] = _as_users_see_it(signature, fields, may_share)
        return wrapper

    return decorate


def _agreed(shared: Any, names: str, given: dict[str, Any]) -> dict[str, Any]:
    """Those of the fields `names` that `shared` holds. None may have been `given` as well."""
    agreed = [name for name in names.split() if name in shared_settings.AGREED_FIELDS]
    for name in agreed:
        if name in given:
            raise ParameterError(name, "is already in `settings`. Give it only there")
    return {name: getattr(shared, name) for name in agreed}


def _as_users_see_it(
    signature: inspect.Signature, fields: list[inspect.Parameter], may_share: bool
) -> inspect.Signature:
    shown = []
    for own in signature.parameters.values():
        if own.name == "settings":
            shown += [field.replace(kind=field.KEYWORD_ONLY) for field in fields]
        elif own.name == "key" and may_share:
            shown.append(own.replace(default=None))
        else:
            shown.append(own)
    return signature.replace(parameters=[*shown, _SHARED] if may_share else shown)
