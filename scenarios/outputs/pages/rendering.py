"""How templates become pages."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import jinja2


def new_environment() -> jinja2.Environment:
    """It finds our templates, and keeps a user's text as text."""
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("scenarios.outputs.pages"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment
